# What the `load` profile sends, so that every panel has something to show. It breaks both objectives on purpose.
url: http://example:3000
duration: 24h
rate: 20
# Enough to hold the rate through a stall.
connections: 150
timeout: 8s
# One name for several replicas: two scrapes of it need not reach the same one.
metrics: "off"
budgets:
  errorRate: 5%
requests:
  - { name: student, path: /student/1, weight: 500 }
  - { name: students, path: /api/students, weight: 200 }
  - { name: home, path: /, weight: 100 }
  - { name: signed out, path: /app, weight: 50, expect: "3xx, 401" }
  - { name: no such student, path: /student/0, weight: 30, expect: 404 }
  - { name: no such route, path: /nowhere, weight: 20, expect: 404 }
  - { name: slow, path: /slow, weight: 60 }
  - { name: orders, path: /orders, weight: 22 }
  # Each of these two stalls the process for over a second, so they are rare.
  - { name: export, path: /export, weight: 2 }
  - { name: cart, path: /cart, weight: 1 }
  - { name: fail, path: /fail, weight: 10, expect: 500 }
  # Outlasts the timeout, so the server sees an abort.
  - { name: abort, path: "/slow?ms=10000", weight: 5 }
