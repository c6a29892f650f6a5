// JavaScript, because the benchmarks import it without a build.

/** For a cluster of one member. */
export const etcdArguments = (dataFolder, url, peerUrl) => [
  `--data-dir=${dataFolder}`,
  `--listen-client-urls=${url}`,
  `--advertise-client-urls=${url}`,
  `--listen-peer-urls=${peerUrl}`,
  `--initial-advertise-peer-urls=${peerUrl}`,
  `--initial-cluster=default=${peerUrl}`,
];
