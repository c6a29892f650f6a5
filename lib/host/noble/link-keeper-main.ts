// Has the kernel make one connection, and keeps it until our input ends. See link-keepers.ts.
import { createRequire } from 'node:module';
import type { HciSocket } from './package.js';

const [folder = '', deviceId, filter = '', createConnection = ''] = process.argv.slice(2);
const socket = new (createRequire(import.meta.url)(folder) as new () => HciSocket)();
socket.bindRaw(Number(deviceId));
// If the kernel gives up, the binding asks the controller itself, and must then see the connection to keep it.
socket.setFilter(Buffer.from(filter, 'hex'));
socket.start();
socket.write(Buffer.from(createConnection, 'hex'));
process.stdin.on('end', () => process.exit()).resume();
