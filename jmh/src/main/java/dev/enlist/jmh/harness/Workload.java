package dev.enlist.jmh.harness;

import java.util.Map;
import java.util.Optional;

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

    /** Why this JVM cannot measure the work fairly, and what to do about it. */
    default Optional<String> obstacle() {
        return Optional.empty();
    }

    /**
     * Limits a contender's warm-up, in seconds, so that a family of scenarios ends in a known time.
     *
     * @param first whether this is the contender's first workload of this class in its JVM
     */
    default int mostWarmUps(boolean first) {
        return Integer.MAX_VALUE;
    }

    static void expectEqual(Object expected, Object actual) {
        if (!expected.equals(actual)) {
            throw new IllegalStateException("Wrong result: " + actual + " should be " + expected);
        }
    }

    static void expect(String what, long expected, long actual) {
        if (expected != actual) {
            throw new IllegalStateException("Wrong result: " + what + " is " + actual + ", and should be " + expected);
        }
    }
}
