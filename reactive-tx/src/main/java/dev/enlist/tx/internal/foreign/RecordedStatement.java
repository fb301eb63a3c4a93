package dev.enlist.tx.internal.foreign;

import static dev.enlist.tx.internal.foreign.EnlistedConnection.given;

import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.spi.client.ClientCall;
import io.r2dbc.spi.Parameters;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;

/** Notes a client's calls, to make them on the driver's statement when the lane gives it the connection. */
final class RecordedStatement implements Statement {

    private final EnlistedConnection handle;
    private final String sql;
    private final List<Consumer<Statement>> calls = new ArrayList<>();

    /** The sets of values that {@link #add} has closed. */
    private final List<List<@Nullable Object>> added = new ArrayList<>(0);

    private List<@Nullable Object> values = new ArrayList<>();
    private @Nullable List<String> generated;

    /**
     * Whether the recorded values and generated columns describe all the client's calls, so that a wire can send the
     * statement without replaying the calls.
     */
    private boolean plain = true;

    RecordedStatement(EnlistedConnection handle, String sql) {
        this.handle = handle;
        this.sql = sql;
    }

    @Override
    public Statement add() {
        added.add(values);
        values = new ArrayList<>(values.size());
        return record(Statement::add);
    }

    @Override
    public Statement bind(int index, Object value) {
        given(value, "value");
        note(index, value);
        return record(statement -> statement.bind(index, value));
    }

    @Override
    public Statement bind(String name, Object value) {
        given(name, "name");
        given(value, "value");
        note(SettingChange.positionOf(name), value);
        return record(statement -> statement.bind(name, value));
    }

    @Override
    public Statement bindNull(int index, Class<?> type) {
        given(type, "type");
        note(index, Parameters.in(type));
        return record(statement -> statement.bindNull(index, type));
    }

    @Override
    public Statement bindNull(String name, Class<?> type) {
        given(name, "name");
        given(type, "type");
        note(SettingChange.positionOf(name), Parameters.in(type));
        return record(statement -> statement.bindNull(name, type));
    }

    @Override
    public Statement returnGeneratedValues(String... columns) {
        String[] names = given(columns, "columns").clone();
        generated = Arrays.asList(names);
        return record(statement -> statement.returnGeneratedValues(names));
    }

    @Override
    public Statement fetchSize(int rows) {
        plain &= rows == 0;
        return record(statement -> statement.fetchSize(rows));
    }

    private void note(int index, Object value) {
        // A text cannot have more markers than characters, so a greater index is a mistake, which the driver will
        // report.
        if (index >= 0 && index < sql.length()) {
            while (values.size() <= index) {
                values.add(null);
            }
            values.set(index, value);
        } else {
            plain = false;
        }
    }

    private Statement record(Consumer<Statement> call) {
        calls.add(call);
        return this;
    }

    @Override
    public Flux<Result> execute() {
        List<Consumer<Statement>> recorded = List.copyOf(calls);
        List<@Nullable Object> last = new ArrayList<>(values);
        List<List<@Nullable Object>> sets = new ArrayList<>(added);
        sets.add(last);
        ClientCall whole = plain ? new ClientCall(sql, sets, generated) : null;
        return handle.execute(List.of(sql), sets, whole, (connection, settings) -> {
            Statement statement = connection.createStatement(settings.label(sql));
            recorded.forEach(call -> call.accept(statement));
            return statement.execute();
        });
    }
}
