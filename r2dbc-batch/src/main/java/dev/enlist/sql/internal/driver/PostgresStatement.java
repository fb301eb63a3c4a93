package dev.enlist.sql.internal.driver;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.postgresql.client.Client;
import io.r2dbc.postgresql.codec.Interval;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import io.r2dbc.spi.Statement;
import java.time.Duration;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;

/**
 * A statement of r2dbc-postgresql on the portable path, which sends and reads the same values as the pipelined path.
 */
public final class PostgresStatement extends DriverStatement {

    private final boolean inText;
    private final @Nullable DriverSession session;
    private @Nullable UnaryOperator<Row> view;
    private @Nullable FreshParse fresh;

    private PostgresStatement(Statement statement, BoundSql bound, Connection connection) {
        super(statement, bound, true);
        DriverSession own = PostgresDriver.AS_EXPECTED ? DriverSession.of(statement) : null;
        this.session = own != null ? own : PostgresDriver.session(connection);
        this.inText = own != null;
        if (inText) {
            DriverInternals.ignoreForceBinary(Wrappers.innermost(statement));
        }
    }

    public static DriverStatement of(Statement statement, BoundSql bound, Connection connection) {
        return new PostgresStatement(statement, bound, connection);
    }

    @Override
    public Flux<Result> execute(boolean wantsRows) {
        if (session == null || (!SessionDependentValues.anyIn(bound) && (!wantsRows || session.zone.refresh()))) {
            return send(wantsRows);
        }
        return session.settleZone().thenMany(Flux.defer(() -> send(wantsRows)));
    }

    @Override
    public void parseAnew(FreshParse how) {
        fresh = how;
    }

    private Flux<Result> send(boolean wantsRows) {
        if (fresh != null && session != null && inText) {
            Object own = Wrappers.innermost(statement);
            DriverInternals.leaveUnprepared(own);
            Consumer<int[]> listener = fresh.listener();
            if (listener != null) {
                int[] given = new ParameterWriter(session).typesOf(bound);
                // The same text as the driver's, as an error's position must count in the text that the error names.
                String sql = SqlText.forDriver(bound.sql());
                DriverInternals.replaceResource(
                        own, Client.class, DescribingClient.of(session.client(), sql, given, listener));
            }
        }
        return super.execute(wantsRows);
    }

    @Override
    protected Object encodable(int index, Object value) {
        return DriverValues.encodable(value, bound.sql(), index, session);
    }

    @Override
    protected @Nullable Class<?> sentAs(Class<?> type) {
        return type == Duration.class ? Interval.class : null;
    }

    @Override
    public Row view(Row row, RowMetadata metadata, @Nullable TypeCatalog catalog) {
        UnaryOperator<Row> known = view;
        if (known == null) {
            known = PortableRow.Shape.viewOf(metadata, session, inText, catalog);
            view = known;
        }
        return known.apply(row);
    }
}
