package dev.enlist.sql;

import dev.enlist.tx.spi.RetryPlan;

/**
 * A {@link ParallelBlock} has ended, and not all its steps have succeeded. Others may have committed, so no Enlist
 * retry policy reruns the block for it. Its cause is the error of the first step in the report that has one.
 */
public final class ParallelException extends RuntimeException implements RetryPlan.GaveUp {

    private final transient ParallelReport report;

    /** Its message is the report's. */
    public ParallelException(ParallelReport report) {
        super(
                report.message(),
                report.steps().stream()
                        .flatMap(step -> step.failure().stream())
                        .findFirst()
                        .orElse(null));
        this.report = report;
    }

    /** What became of each step. It does not survive serialization. */
    public ParallelReport report() {
        return report;
    }
}
