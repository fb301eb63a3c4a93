package dev.enlist.retry;

import dev.enlist.tx.spi.RetryPlan;
import io.r2dbc.spi.R2dbcRollbackException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import java.util.function.IntSupplier;
import reactor.test.scheduler.VirtualTimeScheduler;

/** A model of rows on which the first to commit wins, in virtual time, so that fairness can be asserted exactly. */
final class RowModel {

    final VirtualTimeScheduler time = VirtualTimeScheduler.create();
    final Random random = new Random(7);
    final RetryPolicy policy = RetryPolicy.onConflict().scheduler(time).random(random::nextDouble);

    /** What a first statement is given, for its row. By default nothing, so that it does not show the row. */
    IntFunction<List<?>> values = id -> List.of();

    private final Map<Integer, Integer> versions = new HashMap<>();

    static RetryPlan.Run start(RetryPolicy policy) {
        return Objects.requireNonNull(policy.retryContext().<RetryPlan>get(RetryPlan.class))
                .start();
    }

    void pass(long millis) {
        time.advanceTimeBy(Duration.ofMillis(millis));
    }

    /** Clients that each run one transaction after another. */
    final class Clients {

        final List<Double> millis = new ArrayList<>();
        int attempts;
        int giveUps;
        double waitedMillis;
        boolean stopped;

        private final RetryPolicy used;
        private final String sql;
        private final IntSupplier row;
        private final int micros;

        Clients(int count, RetryPolicy used, String sql, IntSupplier row, int micros) {
            this.used = used;
            this.sql = sql;
            this.row = row;
            this.micros = micros;
            for (int i = 0; i < count; i++) {
                next();
            }
        }

        double percentile(double quantile) {
            return millis.stream().sorted().toList().get((int) Math.ceil(quantile * millis.size()) - 1);
        }

        private void next() {
            if (!stopped) {
                attempt(start(used), row.getAsInt(), now());
            }
        }

        private void attempt(RetryPlan.Run run, int id, double since) {
            double asked = now();
            run.admit("", sql, values.apply(id), () -> {
                attempts++;
                waitedMillis += now() - asked;
                int seen = versions.getOrDefault(id, 0);
                long took = micros * 3L / 4 + random.nextInt(micros / 2);
                time.schedule(() -> commit(run, id, seen, since), took, TimeUnit.MICROSECONDS);
            });
        }

        private void commit(RetryPlan.Run run, int id, int seen, double since) {
            if (versions.getOrDefault(id, 0) == seen) {
                versions.put(id, seen + 1);
                millis.add(now() - since);
                run.ended(true);
                next();
                return;
            }
            run.failed(new R2dbcRollbackException("lost", "40001"), false)
                    .subscribe(again -> attempt(run, id, since), error -> {
                        giveUps++;
                        run.ended(false);
                        next();
                    });
        }

        private double now() {
            return time.now(TimeUnit.NANOSECONDS) / 1e6;
        }
    }
}
