"""The pool of Ray actors.

    our process                        a session of its own              any node
    pool, scheduler, sites  <-link->   keeper -> driver      <-Ray->     actor -> bench -> Runner

Ray takes over its driver: it replaces signal handlers, allows one connection at a time, and exits the
process when the cluster dies. So the driver is a child process that only relays `messages`, and every
decision is made here, by the scheduler, without importing Ray.
"""
