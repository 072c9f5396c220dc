// What a program without an ORM writes itself.

const ACTIVE_MALE = { status: 'active', sex: 'male' };

/** Puts each child into a list on its parent. */
function attach(parents, property, children, key) {
  const lists = new Map(parents.map((parent) => [parent.id, (parent[property] = [])]));
  for (const child of children) lists.get(child[key]).push(child);
  return parents;
}

const ids = (rows) => rows.map((row) => row.id);

const toColumns = ({ name, email, status, sex, age, createdAt }) => ({
  name,
  email,
  status,
  sex,
  age,
  created_at: createdAt,
});

module.exports = { ACTIVE_MALE, attach, ids, toColumns };
