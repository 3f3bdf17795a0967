# What the `load` profile sends, so that every panel has something to show. It breaks both objectives on purpose.
url: http://example:3000
duration: 24h
rate: 20
connections: 50
timeout: 3s
# One name for several replicas: two scrapes of it need not reach the same one.
metrics: "off"
budgets:
  errorRate: 5%
requests:
  - { name: student, path: /student/1, weight: 100 }
  - { name: students, path: /api/students, weight: 40 }
  - { name: home, path: /, weight: 20 }
  - { name: signed out, path: /app, weight: 10, expect: "3xx, 401" }
  - { name: no such student, path: /student/0, weight: 6, expect: 404 }
  - { name: no such route, path: /nowhere, weight: 4, expect: 404 }
  - { name: slow, path: /slow, weight: 17 }
  - { name: fail, path: /fail, weight: 2, expect: 500 }
  # Outlasts the timeout, so the server sees an abort.
  - { name: abort, path: "/slow?ms=5000", weight: 1 }
