import { chromium } from 'playwright-core'
import { program } from './processes.js'

export const launchBrowser = () =>
  chromium.launch({
    executablePath: program('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  })
