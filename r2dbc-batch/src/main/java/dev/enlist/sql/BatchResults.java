package dev.enlist.sql;

import dev.enlist.sql.internal.exec.BatchCommand;
import dev.enlist.tx.internal.text.Excerpt;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a batch gave, looked up by the step instances that it was made of. A step that ran twice counts twice. */
public final class BatchResults {

    private final List<Step> steps;
    private final List<BatchCommand.Answer> answers;
    private volatile @Nullable IdentityHashMap<Step, List<BatchCommand.Answer>> byStep;

    BatchResults(List<Step> steps, List<BatchCommand.Answer> answers) {
        this.steps = steps;
        this.answers = answers;
    }

    /** The step's rows, in a list of the caller's own. */
    @SuppressWarnings("unchecked") // The rows were made by this step's mapper.
    public <T> List<T> get(Rows<T> step) {
        List<T> rows = new ArrayList<>();
        answersOf(step).forEach(answer -> rows.addAll((List<T>) answer.rows()));
        return rows;
    }

    /** How many rows the step affected. */
    public long rowsUpdated(Query step) {
        return answersOf(step).stream().mapToLong(BatchCommand.Answer::count).sum();
    }

    /** How many rows all the steps affected. Rows that were only read do not count. */
    public long totalRowsUpdated() {
        long total = 0;
        for (BatchCommand.Answer answer : answers) {
            total += answer.written();
        }
        return total;
    }

    private List<BatchCommand.Answer> answersOf(Step step) {
        IdentityHashMap<Step, List<BatchCommand.Answer>> index = byStep;
        if (index == null) {
            index = new IdentityHashMap<>(steps.size());
            for (BatchCommand.Answer answer : answers) {
                index.computeIfAbsent(steps.get(answer.step()), key -> new ArrayList<>(1))
                        .add(answer);
            }
            byStep = index;
        }
        List<BatchCommand.Answer> found = index.get(step);
        if (found == null) {
            throw new IllegalArgumentException("\"" + Excerpt.of(step.toString()) + "\" is not a step of this"
                    + " batch. Keep the instance that was given to batch(...): bind and mapTo return new ones.");
        }
        return found;
    }
}
