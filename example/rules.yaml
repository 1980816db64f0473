# yaml-language-server: $schema=../rules.schema.json
# Who may read which slips, and which of their fields. One slip and the list both follow from this.
resources:
  slips:
    - { allow: payroll, actions: [read] }
    - { allow: authenticated, actions: [read], when: "same(item.employee, user.id)" }
    - { deny: authenticated, actions: [read], fields: [note], when: "!hasRole('payroll')" }

# Whatever is added under /slips later stays closed until a rule allows it.
routes:
  - { allow: authenticated, methods: [GET], path: /slips }
  - allow: authenticated
    methods: [GET]
    path: /slips/:slip
    loader: slip
    when: can("read", "slips", item)
  - { deny: temp, path: /slips(/*)? }
