package dev.enlist.jmh.harness;

import java.util.Map;

/** A kind of work: its tables, its contenders and the check of what they did. */
public interface Workload {

    /** Creates the tables. */
    void install(Testbed database);

    /** Each contender's way of doing the work, by name. Nothing connects until it is run. */
    Map<String, Operation> contenders(Clients clients);

    /** Puts the tables back as every contender should find them. */
    default void reset(Testbed database) {}

    /** Throws unless the tables hold what so many operations, numbered from 0, must have left since the reset. */
    default void check(Testbed database, int operations) {}

    /** Whether the tables must be reset for each operation. The time for that is not counted. */
    default boolean resetsEachTime() {
        return false;
    }

    static void expect(String what, long expected, long actual) {
        if (expected != actual) {
            throw new IllegalStateException("Wrong result: " + what + " is " + actual + ", and should be " + expected);
        }
    }
}
