import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { freePort, program, run, start } from './processes.js'

const host = '127.0.0.1'
/** PostgreSQL and MariaDB refuse to run as root. */
const account = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {}

/** Debian keeps these servers off an ordinary user's PATH. */
function server(name, debianPackage) {
  const versions = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : []
  const folders = ['/usr/sbin', ...versions.map(version => `/usr/lib/postgresql/${version}/bin`)]
  return folders.map(folder => join(folder, name)).findLast(existsSync) ?? program(name, debianPackage)
}

/** Runs a server in a folder of its own, which the other account must be able to reach. `stop` removes it. */
async function launch(plan) {
  const folder = mkdtempSync(join(tmpdir(), 'splittime-database-'))
  const options = { cwd: folder, env: { HOME: folder, LC_ALL: 'C' }, ...account }
  let running
  const stop = async () => {
    await running?.stop(running.signal)
    rmSync(folder, { recursive: true, force: true })
  }
  try {
    if (account.uid) chownSync(folder, account.uid, account.gid)
    const port = await freePort()
    const { prepare, serve, ready, signal, settings } = plan(join(folder, 'data'), port)
    if (prepare) {
      const { code, stdout, stderr } = await run(prepare[0], prepare.slice(1), options)
      if (code !== 0) throw new Error(`${prepare[0]} failed:\n${stdout}${stderr}`)
    }
    running = { ...start(serve[0], serve.slice(1), options), signal }
    await running.until(ready)
    return { settings: { host, port, ...settings }, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

const words = text => text.split(' ')

export const startPostgres = () =>
  launch((data, port) => ({
    prepare: [server('initdb', 'postgresql'), '-D', data, ...words('-U app -A trust -E UTF8 --no-sync')],
    serve: [server('postgres', 'postgresql'), '-D', data, '-k', '', ...words(`-h ${host} -p ${port} -F`)],
    ready: /ready to accept connections/,
    signal: 'SIGINT',
    settings: { user: 'app', database: 'postgres' },
  }))

export const startMysql = () =>
  launch((data, port) => {
    const common = ['--no-defaults', `--datadir=${data}`, '--innodb-log-file-size=8M']
    return {
      prepare: [server('mariadb-install-db', 'mariadb-server'), ...common, '--auth-root-authentication-method=normal'],
      serve: [
        server('mariadbd', 'mariadb-server'),
        ...common,
        `--socket=${data}/s`,
        `--bind-address=${host}`,
        `--port=${port}`,
      ],
      ready: /ready for connections/,
      signal: 'SIGKILL',
      settings: { user: 'root', database: 'test' },
    }
  })

export const startRedis = (flags = []) =>
  launch((_, port) => ({
    serve: [
      server('redis-server', 'redis-server'),
      '--save',
      '',
      ...words(`--bind ${host} --port ${port} --hz 100`),
      ...flags,
    ],
    ready: /Ready to accept connections/,
  }))

/** All three. If one fails to start, the others are stopped. */
export async function startDatabases() {
  const results = await Promise.allSettled([startPostgres(), startMysql(), startRedis()])
  const stop = () => Promise.all(results.map(result => result.value?.stop()))
  const failure = results.find(result => result.status === 'rejected')
  if (failure) {
    await stop()
    throw failure.reason
  }
  const [postgres, mysql, redis] = results.map(result => result.value.settings)
  return { postgres, mysql, redis, stop }
}
