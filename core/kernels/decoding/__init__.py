"""The decoder, which turns a solution's decisions into times. Begin with `decoder`.

An operation is placed in two steps. It is first *laid out*: it gets its times, and its tasks hold their
resources. Then it is either *committed*, which books its material and advances its machine, or *removed*.

From the top down, `decoder` and `full_decoder` choose the next operation, `mode_choice` chooses its mode,
`placement` lays that out, `stages` places its activities, and `tasks` fits each into `working_time` and
`capacity_profiles`.
"""
