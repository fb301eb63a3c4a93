package dev.enlist.jmh.harness;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * A workload under given conditions.
 *
 * @param callers how many operations are under way at once
 * @param burst how many operations make one JMH invocation
 * @param only the contenders to run; empty for all
 */
public record Scenario(
        String id, String title, Workload workload, Conditions conditions, int callers, int burst, List<String> only) {

    /** Those of the workload's contenders that it runs, in the workload's order. */
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> chosen = new LinkedHashMap<>(workload.contenders(clients));
        chosen.keySet().removeIf(name -> !only.isEmpty() && !only.contains(name));
        return chosen;
    }

    /** The network and the server's durability. */
    public enum Conditions {
        LOOPBACK,
        /** Through the relay, which adds 1 ms to each round trip. */
        DELAYED,
        /** With {@code synchronous_commit=on}, so that each commit waits for the disk. */
        DURABLE,
        /** As a service finds its database: delayed, durable, and with a role that row-level security applies to. */
        DEPLOYED,
        /** On loopback, to a server that requires TLS. */
        TLS;

        boolean isDelayed() {
            return this == DELAYED || this == DEPLOYED;
        }

        boolean isDurable() {
            return this == DURABLE || this == DEPLOYED;
        }
    }
}
