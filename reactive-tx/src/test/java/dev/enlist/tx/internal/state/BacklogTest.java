package dev.enlist.tx.internal.state;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.dialect.Controls;
import dev.enlist.tx.internal.dialect.Setting;
import dev.enlist.tx.internal.state.QueuedCommand.Urgency;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.watch.Watches;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import io.r2dbc.spi.Connection;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** Which commands leave together, and what is put in front of them. */
class BacklogTest {

    private final Tx tx = new Tx(
            ScopeOptions.of(Propagation.REQUIRED, Watches.ALL),
            Context.empty(),
            null,
            null,
            1,
            new TimeSheet(null),
            null);
    private final Backlog backlog = new Backlog(Characteristics.PLAIN, Syntax.POSTGRESQL, ContextSettings.NONE);

    private void add(String sql, Frame frame, Urgency urgency) {
        Command statement = new Command() {
            @Override
            public String sql() {
                return sql;
            }

            @Override
            public Mono<Void> runOn(Connection connection) {
                return Mono.empty();
            }

            @Override
            public void finish(Throwable failure) {}
        };
        backlog.add(new QueuedCommand(statement, frame, urgency));
    }

    private void commit() {
        backlog.addAsIs(Controls.commit(Controls::unwatched), tx.root, Urgency.AWAITED);
    }

    private List<String> nextFlight() {
        return backlog.take(ExecutionPath.PORTABLE, 100).stream()
                .map(queued -> queued.command.sql())
                .toList();
    }

    @Test
    void deferredWritesWaitForAnAwaitedCommandAndMayShareTheCommitsFlight() {
        add("first", tx.root, Urgency.DEFERRED);
        assertThat(backlog.isDue()).isFalse();

        commit();

        assertThat(nextFlight()).containsExactly("BEGIN", "first", "COMMIT");
        assertThat(backlog.isDue()).isFalse();
    }

    @Test
    void aCommitWaitsForAnAnswerThatCouldStillFail() {
        add("read", tx.root, Urgency.AWAITED);
        commit();

        assertThat(nextFlight()).containsExactly("BEGIN", "read");
        assertThat(nextFlight()).containsExactly("COMMIT");
    }

    @Test
    void nothingLeavesAfterTheLastAwaitedCommand() {
        add("read", tx.root, Urgency.AWAITED);
        add("later", tx.root, Urgency.DEFERRED);

        assertThat(nextFlight()).containsExactly("BEGIN", "read");
    }

    @Test
    void aSavepointAndItsSettingsComeBeforeItsFirstStatementInAFlightOfTheirOwn() {
        Frame nested = new Frame(tx, tx.root, List.of(new Setting("app.tenant", "a")));
        add("outer", tx.root, Urgency.DEFERRED);
        assertThat(backlog.reaches(nested)).isFalse();

        add("inner", nested, Urgency.AWAITED);

        assertThat(nextFlight()).containsExactly("BEGIN", "outer");
        assertThat(nextFlight()).containsExactly("SAVEPOINT enlist_1", "select set_config($1, $2, true)", "inner");

        backlog.leave(nested, Controls::unwatched);
        assertThat(nextFlight()).containsExactly("ROLLBACK TO SAVEPOINT enlist_1");
        assertThat(backlog.reaches(nested)).isFalse();
    }
}
