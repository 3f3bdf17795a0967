// The service layer. It never sees a request, and still knows which school each request is for.
import { RequestValue } from 'splittime'

export const school = new RequestValue<string>('north')

export interface Student {
  id: number
  name: string
  subject: string
  school: string
}

const SUBJECTS = ['Mathematics', 'Physics', 'History', 'Music', 'Biology']

/** Made up from the ID, in place of a database. */
function student(id: number): Student {
  const subject = SUBJECTS[id % SUBJECTS.length] as string
  return { id, name: `Student ${id}`, subject, school: id % 2 === 1 ? 'north' : 'south' }
}

export async function findStudent(id: number): Promise<Student | undefined> {
  return id >= 1 ? student(id) : undefined
}

export async function listStudents(): Promise<Student[]> {
  return [1, 2, 3, 4, 5].map(student).filter(each => each.school === school.get())
}
