// The service layer. It never sees a request, and still knows which school each request is for.
import { RequestValue } from 'splittime'

export const school = new RequestValue<string>('north')

export interface Student {
  id: number
  name: string
  subject: string
  school: string
}

const STUDENTS: Student[] = [
  { id: 1, name: 'Student 1', subject: 'Mathematics', school: 'north' },
  { id: 2, name: 'Student 2', subject: 'Physics', school: 'north' },
  { id: 3, name: 'Student 3', subject: 'History', school: 'north' },
  { id: 4, name: 'Student 4', subject: 'Music', school: 'south' },
  { id: 5, name: 'Student 5', subject: 'Biology', school: 'south' },
]

export async function findStudent(id: number): Promise<Student | undefined> {
  return STUDENTS.find(student => student.id === id)
}

export async function listStudents(): Promise<Student[]> {
  return STUDENTS.filter(student => student.school === school.get())
}
