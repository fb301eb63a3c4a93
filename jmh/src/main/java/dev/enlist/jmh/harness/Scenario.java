package dev.enlist.jmh.harness;

import java.util.List;

/**
 * A workload under given conditions.
 *
 * @param callers how many operations are under way at once
 * @param burst how many operations make one JMH invocation
 * @param only the contenders to run; empty for all
 */
public record Scenario(
        String id, String title, Workload workload, Conditions conditions, int callers, int burst, List<String> only) {

    /** The network and the server's durability. */
    public enum Conditions {
        LOOPBACK,
        /** Through the relay, which adds 1 ms to each round trip. */
        DELAYED,
        /** With {@code synchronous_commit=on}, so that each commit waits for the disk. */
        DURABLE
    }
}
