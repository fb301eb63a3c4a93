package dev.enlist.jmh.queues;

/** A queue whose handler inserts its job's number into the table {@code effect}. */
interface JobQueue {

    /** Empties the queue's tables, and then stores jobs that are due, numbered from 1. */
    void fill(int jobs);

    /**
     * Starts a worker, and returns what stops it once its running jobs have been removed.
     *
     * @param begun is called as a handler begins
     * @param written is called once a handler has inserted its row
     */
    Runnable start(Runnable begun, Runnable written);

    long left();

    /** A queue that really stores its jobs. */
    interface Stored extends JobQueue {

        String name();

        /** Commits one job, and returns {@link System#nanoTime()} from just before the commit was asked for. */
        long send(int number);
    }
}
