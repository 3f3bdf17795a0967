// Stands for hdr-histogram-js in the bundle. The whole library has WebAssembly and `eval`, which the page's policy forbids.
export { default as Float64Histogram } from 'hdr-histogram-js/dist/Float64Histogram.js'
