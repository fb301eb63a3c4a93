package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.ClientValues;
import dev.enlist.sql.internal.driver.DriverImitation;
import dev.enlist.sql.internal.pipeline.ClientStatements;
import dev.enlist.tx.spi.text.SqlFacts;
import dev.enlist.tx.spi.text.Syntax;
import io.r2dbc.postgresql.api.PostgresqlResult;
import io.r2dbc.postgresql.api.PostgresqlStatement;
import io.r2dbc.postgresql.client.Binding;
import io.r2dbc.postgresql.util.GeneratedValuesUtils;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * A statement outside any transaction. The driver's own checks and encodes what is bound, and runs whatever the wire
 * cannot. That includes {@code add()}, where the driver commits each set by itself and stops at the first failure.
 */
final class LentStatement implements PostgresqlStatement {

    private final PostgresqlStatement drivers;
    private final Loan loan;
    private final String given;
    private String sql;
    private boolean plain = true;

    LentStatement(PostgresqlStatement drivers, String sql, Loan loan) {
        this.drivers = drivers;
        this.loan = loan;
        this.given = sql;
        this.sql = sql;
    }

    @Override
    public PostgresqlStatement add() {
        drivers.add();
        plain = false;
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
        plain &= rows == 0;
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
        if (!plain
                || !ClientStatements.suits(text)
                || !SqlFacts.of(text, Syntax.POSTGRESQL).settings().isEmpty()) {
            return loan.inOrder(byDriver);
        }
        Binding binding = DriverImitation.bindingOf(drivers);
        if (binding.isEmpty()) {
            return LoneStatement.run(loan, text, new Object[0], byDriver);
        }
        return Flux.just(new DeferredResult(Mono.defer(() -> ClientValues.of(binding))
                .flatMapMany(values -> LoneStatement.run(loan, text, values, byDriver))));
    }

    @Override
    public String toString() {
        return drivers.toString();
    }
}
