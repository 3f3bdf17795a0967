// The work of the `realistic` contenders: a GraphQL query whose resolvers make ten SQL queries through an ORM and a
// pool.
import { eq } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/node-postgres'
import { integer, pgTable, text } from 'drizzle-orm/pg-core'
import { buildSchema, execute, parse } from 'graphql'

const students = pgTable('students', { id: integer().primaryKey(), name: text(), email: text(), year: integer() })
const enrolments = pgTable('enrolments', {
  id: integer().primaryKey(),
  studentId: integer('student_id').notNull(),
  courseId: integer('course_id').notNull(),
  grade: integer(),
})
const courses = pgTable('courses', { id: integer().primaryKey(), title: text(), summary: text(), credits: integer() })

const schema = buildSchema(`
  type Query { student(id: Int!): Student! }
  type Student { id: Int!, name: String!, email: String!, year: Int!, enrolments: [Enrolment!]! }
  type Enrolment { id: Int!, grade: Int!, course: Course! }
  type Course { id: Int!, title: String!, summary: String!, credits: Int! }
`)

// Parsed once, as GraphQL servers cache the queries that they have seen.
const document = parse(`
  query ($id: Int!) {
    student(id: $id) { id name email year enrolments { id grade course { id title summary credits } } }
  }
`)

/** Connects to the fake PostgreSQL server on `port`, and returns a function that runs the query for one student. */
export function createStudentQuery(port: number): (id: number) => Promise<object> {
  // With no idle timeout, the pool keeps its connections while the other contenders have their turns.
  const db = drizzle({ connection: { host: '127.0.0.1', port, user: 'bench', ssl: false, idleTimeoutMillis: 0 } })

  async function courseOf(id: number): Promise<object | undefined> {
    const [course] = await db.select().from(courses).where(eq(courses.id, id)).limit(1)
    return course
  }

  async function enrolmentsOf(id: number): Promise<object[]> {
    const rows = await db.select().from(enrolments).where(eq(enrolments.studentId, id)).orderBy(enrolments.id)
    return rows.map(row => ({ ...row, course: () => courseOf(row.courseId) }))
  }

  async function student({ id }: { id: number }): Promise<object> {
    const [row] = await db.select().from(students).where(eq(students.id, id)).limit(1)
    return { ...row, enrolments: () => enrolmentsOf(id) }
  }

  return async id => {
    const result = await execute({ schema, document, rootValue: { student }, variableValues: { id } })
    if (result.errors) throw result.errors[0]
    return result
  }
}
