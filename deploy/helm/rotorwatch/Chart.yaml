apiVersion: v2
name: rotorwatch
description: Finds failing wind-turbine components in ordinary 10-minute SCADA. One release per farm.
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.30.0-0"
