/** Set by AWS Lambda (and so Netlify), Vercel, Google, Azure, Alibaba and Tencent functions, and OpenWhisk. */
const MARKS = [
  'AWS_LAMBDA_FUNCTION_NAME',
  'VERCEL_REGION',
  'FUNCTION_TARGET',
  'FUNCTIONS_WORKER_RUNTIME',
  'FC_FUNCTION_NAME',
  'SCF_FUNCTIONNAME',
  '__OW_API_HOST',
]

/** Such a runtime may freeze the process as soon as it has the response. */
export function isFunctionRuntime(): boolean {
  return MARKS.some(name => process.env[name])
}
