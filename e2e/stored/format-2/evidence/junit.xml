<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="Sample">
  <testsuite name="Sample" tests="1" failures="0" errors="1" skipped="0">
    <testcase classname="Sample" name="verdict (backend: virtual)"><error type="unproven" message="The plan does not accept results from the virtual backend."/></testcase>
  </testsuite>
  <testsuite name="S-1: central_hids on nrf52840dk/nrf52840, peripheral_hids_keyboard on nrf52840dk/nrf52840" tests="1" failures="0" errors="1" skipped="0">
    <testcase classname="S-1: central_hids on nrf52840dk/nrf52840, peripheral_hids_keyboard on nrf52840dk/nrf52840" name="sample.spec.ts › a key arrives"><error type="unproven" message="backend: the plan does not accept results from virtual"/></testcase>
  </testsuite>
</testsuites>
