$schema: https://json-schema.org/draft/2020-12/schema
description: The settings under `simulation`, for the target of that name.
type: object
additionalProperties: false
properties:
  replicates:
    description: The number of draws of each study.
    type: integer
    minimum: 1
    maximum: 100000
    default: 50
  methods:
    description: The methods to run.
    type: array
    minItems: 1
    uniqueItems: true
    items:
      type: string
      enum: [adjusted, published, hima_mcp, hima_scad, hima2, ghima]
    default: [adjusted, published, hima_mcp, hima_scad, hima2, ghima]
  tables:
    description: The tables to make. If unset, they are all four, or none when `power` is set.
    type: [array, "null"]
    minItems: 1
    uniqueItems: true
    items:
      type: string
      enum: [setting1, setting2, setting3, robustness]
    default: null
  power:
    description: A planned study, whose power is estimated for each number of subjects and each effect.
    type: [object, "null"]
    additionalProperties: false
    required: [subjects]
    default: null
    properties:
      study:
        description: The simulated study that the planned one resembles.
        type: string
        enum: [groups, common, visit, few, setting1, setting2, setting3]
        default: groups
      subjects:
        description: The numbers of subjects to try.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: integer, minimum: 10, maximum: 100000}
      effects:
        description: The sizes of effect to try, as multiples of the study's own. 0 shows how often a method errs when there is nothing to find.
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: number, minimum: 0, maximum: 1000}
        default: [1]
      visits:
        description: The number of visits. If unset, it is the study's own.
        type: [integer, "null"]
        minimum: 1
        maximum: 20
        default: null
      sites:
        description: The number of sites. If unset, it is the study's own.
        type: [integer, "null"]
        minimum: 1
        maximum: 1000000
        default: null
      missed:
        description: The share of visits that are missed, at random.
        type: number
        minimum: 0
        maximum: 0.9
        default: 0
