package dev.enlist.sql;

import dev.enlist.sql.internal.parallel.ReportText;
import java.time.Duration;
import java.util.List;

/**
 * What became of a {@link ParallelBlock}. It prints as a table.
 *
 * @param name the block's name, or those of its stages
 * @param duration of the whole run
 * @param steps every step, those of stages and nested blocks included, in the order in which they were added
 */
public record ParallelReport(String name, Duration duration, List<StepReport> steps) {

    /** Copies the list. */
    public ParallelReport {
        steps = List.copyOf(steps);
    }

    /** Whether every step has committed. */
    public boolean isSuccess() {
        return steps.stream().allMatch(StepReport::isSuccess);
    }

    /** How many steps have an error. Those that were skipped or rolled back for another's sake have none. */
    public int failureCount() {
        return (int) steps.stream().filter(step -> step.failure().isPresent()).count();
    }

    /** The step with this key. It throws {@link IllegalArgumentException} if there is none. */
    public StepReport step(String key) {
        return steps.stream()
                .filter(step -> step.key().equals(key))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException("\"" + name + "\" has no step \"" + key + "\" (it has "
                        + ReportText.keys(steps) + "). A key starts with its stage or nested block: \"load/orders\"."));
    }

    /** One line that counts the steps by status, and gives the first ten errors with their steps' keys. */
    public String message() {
        return ReportText.message(this);
    }

    /** A table with a line for each step. Of an error it shows the class and the message, and nothing more. */
    @Override
    public String toString() {
        return ReportText.table(this);
    }
}
