import { expect, test } from 'vitest'
import { computeFigures } from '../../../dist/load/cost/figures.js'

test('figures come from the right contenders, and are judged by their whole interval', () => {
  const steady = value => Array.from({ length: 3 }, () => [value, value])
  const cpu = new Map(
    Object.entries({
      bare: steady(20),
      default: steady(30),
      stock: steady(120),
      tuned: steady(30),
      logger: steady(110),
      'logger-quiet': steady(60),
      explain: steady(32),
      otel: steady(40),
      'otel-context': steady(68),
      awaits: steady(25),
      'awaits-explain': steady(55),
      'awaits-otel': steady(45),
      'awaits-otel-context': steady(85),
      calls: steady(130),
      'calls-explain': steady(152),
      express: steady(100),
      'express-splittime': steady(115),
      'express-peers': steady(160),
      values: steady(33),
      chain: steady(22),
      'async-20': steady(42),
      'fastify-metrics': [
        [19, 21],
        [20, 22],
        [18, 20],
      ],
      'timed-20': steady(34),
      'routes-10': steady(30),
      'routes-1000': [
        [30, 31],
        [33, 33],
        [35, 36],
      ],
    }),
  )
  expect(computeFigures(cpu, true).map(({ name, estimate, verdict }) => [name, estimate?.value, verdict])).toEqual([
    ['to-stock', 0.1, 'met'],
    ['to-tuned', 1, 'missed'],
    ['to-fastify-metrics', undefined, 'unclear'],
    ['logger-to-stock', 0.9, undefined],
    ['logger-quiet-to-stock', 0.4, 'met'],
    ['explain', 2, 'met'],
    ['explain-to-otel', 0.1, 'met'],
    ['all-to-otel', 0.6, 'missed'],
    ['all-to-otel-context', 0.25, undefined],
    ['awaits-to-otel', 1.5, 'missed'],
    ['awaits-to-otel-context', 0.5, undefined],
    ['each-call', expect.closeTo(2), 'met'],
    ['express-to-peers', 0.25, 'met'],
    ['values', 3, undefined],
    ['each-interceptor', expect.closeTo(0.2), 'met'],
    ['each-async-interceptor', expect.closeTo(1), 'missed'],
    ['scale', 1.1, 'unclear'],
  ])
})
