"""Use cases: enrol, record, correct, steer and verify; who may do so, and what each role sees."""
