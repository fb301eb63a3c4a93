package dev.enlist.retry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RowModel.Clients;
import dev.enlist.tx.spi.RetryPlan;
import io.r2dbc.spi.R2dbcRollbackException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class TurnTakingTest {

    private final RowModel rows = new RowModel();
    private final RetryPolicy policy = rows.policy;
    private final List<String> started = new ArrayList<>();

    private Clients hot(RetryPolicy used) {
        return rows.new Clients(64, used, "hot", () -> rows.random.nextInt(4), 1_000);
    }

    private Clients cold(int count, String sql) {
        return rows.new Clients(count, policy, sql, () -> 100 + rows.random.nextInt(Integer.MAX_VALUE - 100), 1_000);
    }

    private RetryPlan.Run ask(String name) {
        return ask(RowModel.start(policy), name);
    }

    private RetryPlan.Run ask(RetryPlan.Run run, String name) {
        run.admit("", "hot", () -> started.add(name));
        return run;
    }

    private static void lose(RetryPlan.Run run, String state) {
        var unused = run.failed(new R2dbcRollbackException("lost", state), false);
    }

    /** Leaves the kind "hot" with an empty line that admits one at a time. */
    private void narrowToOne() {
        for (int i = 0; i < 20; i++) {
            RetryPlan.Run run = ask("loser");
            lose(run, "40001");
            run.ended(false);
        }
        started.clear();
    }

    @Test
    void withoutContentionNobodyWaitsAndNoTimerIsSet() {
        List<RetryPlan.Run> runs =
                IntStream.range(0, 1_000).mapToObj(i -> ask("any")).toList();

        assertThat(started).hasSize(1_000);
        runs.forEach(run -> run.ended(true));
        assertThat(rows.time.getScheduledTaskCount()).isZero();
    }

    @Test
    void occasionalConflictsFormNoLine() {
        Clients clients = rows.new Clients(200, policy, "wide", () -> rows.random.nextInt(10_000), 10_000);

        rows.pass(2_000);

        assertThat(clients.attempts).isGreaterThan(clients.millis.size() + 200 + 100);
        assertThat(clients.waitedMillis).isZero();
    }

    @Test
    void onHotRowsTheTailStaysNearTheMedian() {
        Clients blind = hot(policy.noTurns());
        rows.pass(5_000);
        blind.stopped = true;
        rows.pass(60_000);
        Clients fair = hot(policy);
        rows.pass(5_000);

        assertThat(fair.giveUps).isZero();
        assertThat(fair.percentile(0.99)).isLessThan(2 * fair.percentile(0.5));
        assertThat(fair.percentile(0.99)).isLessThan(blind.percentile(0.99) / 2);
        assertThat(fair.attempts).isLessThan(fair.millis.size() * 3 / 2);
    }

    @Test
    void otherKindsOfTransactionHardlyNotice() {
        hot(policy);
        Clients bystanders = cold(8, "cold");

        rows.pass(3_000);

        assertThat(bystanders.waitedMillis).isLessThan(8 * 3_000 * 0.05);
    }

    @Test
    void norDoThoseOfTheSameKindWhoseValuesShowOtherRows() {
        rows.values = id -> List.of("constant", rows.random.nextLong(), rows.random.nextInt(20), id);
        Clients hot = hot(policy);
        Clients bystanders = cold(8, "hot");

        rows.pass(5_000);

        assertThat(bystanders.waitedMillis).isLessThan(8 * 5_000 * 0.1);
        assertThat(hot.giveUps).isZero();
        assertThat(hot.percentile(0.99)).isLessThan(2 * hot.percentile(0.5));
    }

    @Test
    void valuesThatNameNoRowExcuseNobody() {
        rows.values = id -> List.of("constant", rows.random.nextLong(), rows.random.nextInt(20));
        Clients hot = hot(policy);

        rows.pass(5_000);

        assertThat(hot.percentile(0.99)).isLessThan(2 * hot.percentile(0.5));
        assertThat(hot.attempts).isLessThan(hot.millis.size() * 3 / 2);
    }

    @Test
    void theLineDissolvesWhenConflictsStop() {
        Clients hot = hot(policy);
        rows.pass(500);
        hot.stopped = true;
        Clients later = cold(64, "hot");
        rows.pass(300);
        double waited = later.waitedMillis;

        rows.pass(300);

        assertThat(waited).isPositive();
        assertThat(later.waitedMillis).isEqualTo(waited);
    }

    @Test
    void aSlowTransactionIsNotStarvedByQuickOnes() {
        Clients quick = rows.new Clients(1, policy, "quick", () -> 0, 1_000);
        Clients slow = rows.new Clients(1, policy, "slow", () -> 0, 50_000);
        Clients blind = rows.new Clients(1, policy.noTurns(), "slow", () -> 0, 500_000);

        rows.pass(40_000);

        assertThat(blind.giveUps).isPositive();
        assertThat(slow.giveUps).isZero();
        assertThat(slow.millis).hasSizeGreaterThan(20);
        assertThat(quick.waitedMillis).isLessThan(40_000 * 0.21);
    }

    @Test
    void aLoserWhoseRivalIsElsewhereCostsBystandersLittle() {
        rows.new Clients(1, policy.noTurns(), "outsider", () -> 0, 5_000);
        rows.new Clients(20, policy, "slow", () -> 0, 100_000);
        Clients bystander = cold(1, "cold");

        rows.pass(20_000);

        assertThat(bystander.percentile(1)).isLessThan(502);
        assertThat(bystander.waitedMillis).isLessThan(20_000 * 0.22);
    }

    @Test
    void theOldestGoesFirst() {
        narrowToOne();
        RetryPlan.Run old = ask("old");
        rows.pass(1);
        RetryPlan.Run holder = ask("holder");
        ask("young");
        lose(old, "40001");
        ask(old, "old again");

        holder.ended(false);
        assertThat(started).containsExactly("old", "holder", "old again");
        old.ended(false);
        assertThat(started).endsWith("young");
    }

    @Test
    void cancellingPassesTheTurnOnAndSkipsThoseWhoLeft() {
        narrowToOne();
        RetryPlan.Run holder = ask("holder");
        RetryPlan.Run leaver = ask("leaver");
        ask("next");

        leaver.ended(false);
        assertThat(started).containsExactly("holder");
        holder.ended(false);
        assertThat(started).containsExactly("holder", "next");
    }

    @Test
    void aTurnThatNeverEndsLapsesAndItsLateEndFreesNoSecondPlace() {
        narrowToOne();
        RetryPlan.Run stuck = ask("stuck");
        ask("next");
        ask("last");

        rows.pass(100);
        assertThat(started).containsExactly("stuck", "next");
        stuck.ended(false);

        assertThat(started).containsExactly("stuck", "next");
    }

    @Test
    void aFirstAttemptWaitsASecondAtMost() {
        narrowToOne();
        IntStream.range(0, 500).forEach(i -> ask("stuck"));

        rows.pass(1_050);

        assertThat(started).hasSize(500);
    }

    @Test
    void aLongLineOfAttemptsThatFailAtOnceDoesNotOverflowTheStack() {
        narrowToOne();
        RetryPlan.Run holder = ask("holder");
        for (int i = 0; i < 50_000; i++) {
            RetryPlan.Run run = RowModel.start(policy);
            run.admit("", "hot", () -> {
                started.add("refused");
                run.ended(false);
            });
        }

        holder.ended(false);

        assertThat(started).hasSize(50_001);
    }

    @Test
    void afterDeadlocksTheLineStaysNarrowForLongerThanTheyCost() {
        for (int i = 0; i < 3; i++) {
            RetryPlan.Run victim = ask("victim");
            rows.pass(200);
            lose(victim, "40P01");
            victim.ended(false);
        }
        Clients clients = cold(16, "hot");

        rows.pass(900);
        assertThat(clients.millis).hasSizeBetween(800, 1_000);
        rows.pass(1_100);
        assertThat(clients.millis).hasSizeGreaterThan(5_000);
    }

    @Test
    void anOutageFormsNoLine() {
        RetryPolicy lenient = RetryPolicy.onTransient().scheduler(rows.time).alsoRetry(any -> true);
        for (int i = 0; i < 50; i++) {
            lose(ask(RowModel.start(lenient), "failing"), i % 2 == 0 ? "08006" : "XX000");
        }
        started.clear();

        IntStream.range(0, 50).forEach(i -> ask(RowModel.start(lenient), "later"));

        assertThat(started).hasSize(50);
    }
}
