import childProcess from 'node:child_process';
import { EventEmitter } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { useEnvironment } from './in-process.js';
import { runTestsInProcess } from './stand-in-runner.js';

const { spawn } = childProcess;

function startRunner([program, , ...args], env) {
  const child = Object.assign(new EventEmitter(), { stdio: [] });
  const [{ argv }, restore] = [process, useEnvironment(env)];
  process.argv = [process.execPath, program];
  runTestsInProcess(args)
    .finally(() => ((process.argv = argv), restore()))
    .then(
      (status) => child.emit('exit', status),
      (error) => child.emit('error', error),
    );
  return child;
}

/**
 * The project with its commands in this process, and stand-in-runner.ts in Playwright's place. Without `allure`, a
 * report's page has only our note. REAL_RUNS=1 holds the stand-in to the truth: the same tests then start the real ones.
 */
export function standIn(user, { allure = false } = {}) {
  if (process.env.REAL_RUNS) return user;
  async function run(args, options) {
    childProcess.spawn = (program, given, settings) => {
      if (given[0]?.endsWith('playwright-main.js')) return startRunner(given, settings.env);
      if (given[1] === 'awesome' && !allure)
        return spawn('sh', ['-c', 'mkdir out; echo "<body>" > out/index.html'], settings);
      return spawn(program, given, settings);
    };
    syncBuiltinESMExports();
    try {
      return await user.call(args, options);
    } finally {
      childProcess.spawn = spawn;
      syncBuiltinESMExports();
    }
  }
  return { ...user, run, test: (...args) => run(['test', '--no-report', ...args]) };
}
