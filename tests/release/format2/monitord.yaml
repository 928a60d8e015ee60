monitors:
  - {name: envelope, topic: envelope, value: v, time: t, false_alarms: {arl: 200}, chart: envelope, baseline: {learn: 60}}
  - {name: judged, topic: envelope, value: v, time: t, false_alarms: {arl: 200}, chart: envelope, baseline: {learn: 60}}
  - {name: filed, topic: 'line/{line}', value: v, time: t, false_alarms: {arl: 200}, baseline: {file: baseline.csv, value: value, time: time, exclude: [[3, 5]]}, alarm: {clear_after: 5}}
  - {name: products, topic: 'line/{line}', value: v, time: t, chart: {type: xbar, n: 3}, false_alarms: {arl: 200}, baseline: {learn: 7h}, spec: [{when: {line: a}, upper: 13}], alarm: {stale_by: []}}
  - {name: mewma, topic: pump, time: t, sensors: [flow, pressure], chart: mewma, false_alarms: {arl: 200}, baseline: {learn: 60}, alarm: {clear_after: 5}}
  - {name: frozen, topic: pump, time: t, sensors: [flow, pressure], given: [speed], false_alarms: {arl: 200}, baseline: {learn: 60}, alarm: {clear_after: 5}}
  - {name: learning, topic: pump, time: t, sensors: [flow, pressure], chart: {keep_learning: true}, false_alarms: {arl: 200}, baseline: {learn: 60}}
  - {name: aligned, topic: 'oven/{sensor}', value: v, time: t, sensors: [bake, cool], align: 2m, false_alarms: {arl: 200}, baseline: {learn: 60}, alarm: {clear_after: 5}}
