# cansec test example/rules.yaml example/cases.yaml
users:
  bob: { id: bob, roles: [staff] }
  carol: { id: carol, roles: [payroll] }
  temp: { id: dan, roles: [payroll, temp] }

cases:
  - { request: GET /slips, status: 401 }
  - { request: GET /slips/2, item: { employee: bob }, status: 401 }

  - { user: carol, request: GET /slips, status: 200 }
  - { user: carol, request: GET /slips/2, item: { employee: bob }, status: 200 }
  - { name: nobody changes a slip, user: carol, request: DELETE /slips/2, status: 403 }

  - { name: the list is filtered, user: bob, request: GET /slips, status: 200 }
  - { name: his own slip, user: bob, request: GET /slips/2, item: { employee: bob }, status: 200 }
  - { name: another's slip, user: bob, request: GET /slips/1, item: { employee: alice }, status: 403 }
  - { name: a slip that does not exist, user: bob, request: GET /slips/9, status: 403 }

  - { name: every slip, user: carol, action: read, resource: slips, status: 200 }
  - { name: not every slip, user: bob, action: read, resource: slips, status: 403 }

  - { name: a deny wins, user: temp, request: GET /slips, status: 403 }
  - { name: a path that climbs out, user: carol, request: GET /slips/../staff, status: 400 }
