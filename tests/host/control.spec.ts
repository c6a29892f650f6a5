// Zephyr's shell is the witness of what the host does with a link.
import { expect, test } from 'hilwright';
import { answerTo, link, ROLES } from './shell.steps';

const PSM = 0x80;
const DUMP = /^[\dA-F]{8}: ([\da-f ]+)/;

test.describe('with the shell', { tag: '@slow' }, () => {
  test.beforeEach(({ shell, host: _host }) => shell.init());

  for (const role of ROLES) {
    test(`the host as ${role} begins an exchange of the MTU`, async ({ host, shell }) => {
      const made = await link(host, shell, role, { mtu: 23 });
      expect(await answerTo(shell, 'gatt att_mtu')).toContain('MTU size: 23');

      await made.exchangeMtu(50);

      expect(made.mtu).toBe(50);
      expect(await answerTo(shell, 'gatt att_mtu')).toContain('MTU size: 50');
    });

    test(`the host as ${role} answers an exchange of the MTU`, async ({ host, shell }) => {
      const made = await link(host, shell, role, { mtu: 23 });

      await shell.run('gatt exchange-mtu');

      await expect(shell).toLog('Exchange successful');
      expect(made.mtu > 23).toBe(role === 'peripheral');
      expect(await answerTo(shell, 'gatt att_mtu')).toContain(`MTU size: ${made.mtu}`);
    });

    test(`the host as ${role} follows the shell to another PHY`, async ({ host, shell }) => {
      const made = await link(host, shell, role);

      for (const phy of ['2M', '1M']) {
        await shell.run(`bt phy-update ${phy[0]}`);
        await expect(shell).toLog(`LE PHY updated: TX PHY LE ${phy}, RX PHY LE ${phy}`);
        await host.waitFor(`the ${phy} PHY`, () => made.phy === phy);
      }
    });

    test(`the host as ${role} changes the PHY`, async ({ host, shell }) => {
      const made = await link(host, shell, role);
      // As a central, the shell asks for 2M by itself, and would then agree to no other.
      await shell.watch(1000);
      await shell.run('bt phy-update 3');
      await shell.watch(1000);

      for (const phy of ['1M', '2M'] as const) {
        await made.updatePhy(phy);
        expect(made.phy).toBe(phy);
        expect(await answerTo(shell, 'bt info')).toContain(`LE PHY: TX PHY LE ${phy}, RX PHY LE ${phy}`);
      }
    });

    test(`the host as ${role} and the shell each change the data length`, async ({ host, shell }) => {
      const made = await link(host, shell, role);
      const expectBoth = async (tx: number) => {
        expect(made.dataLength.tx).toBe(tx);
        const both = `LE data len: TX \\(len: ${made.dataLength.rx} .* RX \\(len: ${tx} `;
        expect(await answerTo(shell, 'bt info')).toMatch(new RegExp(both));
      };

      // The shell asks by itself, for the most that it takes.
      await shell.watch(1500);
      const most = made.dataLength.tx;
      await expectBoth(most);

      for (const bytes of [60, 27, 40, 40, 251]) {
        await made.setDataLength(bytes);
        await expectBoth(Math.min(bytes, most));
      }
      expect(most).toBeGreaterThan(60);
    });

    test(`the host as ${role} and the shell each change the parameters`, async ({ host, shell }) => {
      const made = await link(host, shell, role);

      await made.updateParameters({ intervalMs: 20, latency: 1, supervisionTimeoutMs: 3000 });
      await expect(shell).toLog('LE conn param updated: int 0x0010 lat 1 to 300');

      // As a peripheral, the shell asks no sooner than 5 s after the connection.
      await shell.run('bt conn-update 30 30 2 190');
      await expect(shell).toLog('LE conn param updated: int 0x0030 lat 2 to 400', { timeout: 8000 });
      await host.waitFor('the new interval', () => made.parameters.intervalMs === 60);
      expect(made.parameters).toEqual({ intervalMs: 60, latency: 2, supervisionTimeoutMs: 4000 });
      expect(made.parameterRequests).toEqual([
        { minIntervalMs: 60, maxIntervalMs: 60, latency: 2, supervisionTimeoutMs: 4000 },
      ]);
    });
  }

  for (const opener of ['host', 'shell']) {
    test(`a channel that the ${opener} opens carries long packets both ways`, async ({ host, shell }) => {
      const made = await link(host, shell);
      const server = host.serveL2cap(PSM);
      await shell.run(`l2cap ${opener === 'host' ? 'register' : 'connect'} ${PSM.toString(16)}`);
      const channel = await (opener === 'host' ? made.l2cap(PSM) : server.accepted());
      await expect(shell).toLog(/Channel \S+ connected/);

      const output = shell.watchOutput();
      const sent = [1, 2, 3].map((first) => Array.from({ length: channel.mtu }, (_, at) => (first + at) & 0xff));
      for (const packet of sent) await channel.send(packet);
      const dumped = () => output().flatMap((line) => DUMP.exec(line)?.[1]?.match(/\w\w/g) ?? []);
      await shell.waitFor('every byte', () => dumped().length >= sent.flat().length, { timeout: 10_000 });
      expect(dumped().map((byte) => parseInt(byte, 16))).toEqual(sent.flat());

      // More than the host's first credits.
      await shell.run('l2cap send 40 200', { timeout: 30_000 });
      await channel.received(40 * 200);
      expect(channel.packets()).toEqual(Array(40).fill(Buffer.alloc(200, 0xff)));

      await (opener === 'host' ? channel.close() : shell.run('l2cap disconnect'));
      await channel.closed();
      await expect(shell).toLog(/Channel \S+ disconnected/);
      expect(made.protocolErrors).toEqual([]);
    });
  }

  test('an answer that is held back comes when it is released', async ({ host, shell }) => {
    await link(host, shell, 'peripheral');
    const rule = host.holdBack('mtu');

    await shell.run('gatt exchange-mtu');
    await expect(shell).not.toLog(/Exchange (successful|failed)/, { timeout: 1000 });
    expect(rule.count).toBe(1);

    rule.release();
    await expect(shell).toLog('Exchange successful');
  });

  for (const [question, command, outcome] of [
    ['mtu', 'gatt exchange-mtu', 'Exchange failed'],
    ['requests', 'gatt read-uuid 2a00', /Read complete: err 0x(?!00|0a)/],
    ['security', 'bt security 2', 'Security failed'],
    ['channels', 'l2cap connect 80', /Channel \S+ disconnected/],
  ] as const) {
    test(`the shell learns of the host's refusal of ${question}`, async ({ host, shell }) => {
      await link(host, shell, 'peripheral');
      host.serveL2cap(PSM);
      const rule = host.refuse(question);

      await shell.run(command);

      await expect(shell).toLog(outcome);
      expect(rule.count).toBe(1);
    });
  }

  test('parameters that the host refuses stay as they were', async ({ host, shell }) => {
    await link(host, shell, 'central', { parameters: { intervalMs: 20 } });
    const rule = host.refuse('parameters');

    await host.waitFor("the shell's own request", () => rule.count > 0, { timeout: 8000 });
    await shell.watch(1000);

    expect(await answerTo(shell, 'bt info')).toContain('Interval: 0x0010');
  });
});
