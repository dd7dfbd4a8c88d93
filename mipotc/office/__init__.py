"""The office: a journal of facts, the state that they add up to, and the daily round on it."""
