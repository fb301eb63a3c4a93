package dev.enlist.tx;

import java.time.Duration;
import java.util.List;
import java.util.Map;

/**
 * What one {@link Coordinator#recover} did.
 *
 * @param committed how many prepared transactions it committed
 * @param rolledBack how many it rolled back
 * @param pruned how many decisions it deleted
 * @param inDoubt those that it found and left prepared
 * @param failures by participant's name, the first error that kept it from listing, finishing or pruning there
 */
public record RecoveryReport(
        int committed, int rolledBack, long pruned, List<InDoubtTransaction> inDoubt, Map<String, Throwable> failures) {

    private static final Duration OVERDUE = Duration.ofMinutes(10);

    /** Copies the collections. */
    public RecoveryReport {
        inDoubt = List.copyOf(inDoubt);
        failures = Map.copyOf(failures);
    }

    /**
     * Whether every participant was reached, and nothing is left but what a live coordinator is still at work on. That
     * counts too once it has been prepared for ten minutes.
     */
    public boolean isComplete() {
        return failures.isEmpty()
                && inDoubt.stream()
                        .allMatch(left -> left.decision() == InDoubtTransaction.Decision.UNDECIDED
                                && left.age().compareTo(OVERDUE) < 0);
    }
}
