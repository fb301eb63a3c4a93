package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.ClientValues;
import dev.enlist.sql.internal.driver.DriverImitation;
import dev.enlist.sql.internal.pipeline.ClientStatements;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.postgresql.api.PostgresqlStatement;
import io.r2dbc.postgresql.client.Binding;
import io.r2dbc.postgresql.util.GeneratedValuesUtils;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * A client's statement outside any transaction. The driver's own statement checks and encodes the bound values, and
 * runs whatever the wire cannot. That includes a statement with {@code add()}, where the driver commits each set of
 * values separately and stops at the first failure.
 */
final class LentStatement implements PostgresqlStatement {

    private final PostgresqlStatement drivers;
    private final AutoCommitPipeline pipeline;
    private final String given;
    private String sql;
    private boolean added;
    private boolean fetches;

    LentStatement(PostgresqlStatement drivers, String sql, AutoCommitPipeline pipeline) {
        this.drivers = drivers;
        this.pipeline = pipeline;
        this.given = sql;
        this.sql = sql;
    }

    @Override
    public PostgresqlStatement add() {
        drivers.add();
        added = true;
        return this;
    }

    @Override
    public PostgresqlStatement bind(String name, Object value) {
        drivers.bind(name, value);
        return this;
    }

    @Override
    public PostgresqlStatement bind(int index, Object value) {
        drivers.bind(index, value);
        return this;
    }

    @Override
    public PostgresqlStatement bindNull(String name, Class<?> type) {
        drivers.bindNull(name, type);
        return this;
    }

    @Override
    public PostgresqlStatement bindNull(int index, Class<?> type) {
        drivers.bindNull(index, type);
        return this;
    }

    @Override
    public PostgresqlStatement fetchSize(int rows) {
        drivers.fetchSize(rows);
        fetches |= rows != 0;
        return this;
    }

    @Override
    public PostgresqlStatement returnGeneratedValues(String... columns) {
        drivers.returnGeneratedValues(columns);
        sql = GeneratedValuesUtils.augment(given, columns);
        return this;
    }

    /** As in the driver, a statement with parameters is sent when its result is subscribed, and one without at once. */
    @Override
    public Flux<PostgresqlResult> execute() {
        Flux<PostgresqlResult> byDriver = drivers.execute();
        String text = sql;
        Binding binding = DriverImitation.bindingOf(drivers);
        boolean suits = !added && !fetches && suitsAlone(text);
        if (binding.isEmpty()) {
            return suits
                    ? AutoCommitStatement.run(pipeline, text, new Object[0], byDriver)
                    : pipeline.inOrder(byDriver);
        }
        // The client may add a set until it subscribes, and bind again as soon as it has.
        return Flux.defer(() -> !suits || added
                ? byDriver.map(result -> new DeferredResult(pipeline.inOrder(Mono.just(result))))
                : Flux.just(new DeferredResult(ClientValues.of(binding)
                        .flatMapMany(values -> AutoCommitStatement.run(
                                pipeline, text, values, Flux.defer(() -> anew(text, values)))))));
    }

    static boolean suitsAlone(String text) {
        return ClientStatements.suits(text)
                && SqlFacts.of(text, Syntax.POSTGRESQL).settings().isEmpty();
    }

    private Flux<PostgresqlResult> anew(String text, Object[] values) {
        PostgresqlStatement statement = pipeline.connection.createStatement(text);
        ClientValues.fill(DriverImitation.bindingOf(statement), values);
        return statement.execute();
    }

    @Override
    public String toString() {
        return drivers.toString();
    }
}
