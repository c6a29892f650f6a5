// For a Playwright run: a test under tests/NAME/ takes the station NAME. Projects would each cost a worker.
const { relative, sep } = require('node:path');
const { test } = require('@playwright/test');
const { Rack } = require('../../dist/lib/rack/rack.js');

const { leaseFor } = Rack.prototype;
Rack.prototype.leaseFor = function (needs, _avoid, options) {
  const { file, project } = test.info();
  const [own] = relative(project.testDir, file).split(sep);
  const others = this.offers.map(({ name }) => name).filter((name) => name !== own);
  if (others.length === this.offers.length) throw new Error(`there is no station ${own}`);
  return leaseFor.call(this, needs, others, options);
};
