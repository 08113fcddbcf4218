# Or the farm.yaml that a scan wrote, with a schedule added.
timezone: Europe/Berlin
schedule:
  scan_cron: "0 6 * * *"
