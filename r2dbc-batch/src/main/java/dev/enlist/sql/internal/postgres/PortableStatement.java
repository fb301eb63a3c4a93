package dev.enlist.sql.internal.postgres;

import dev.enlist.sql.internal.exec.DriverStatement;
import dev.enlist.sql.internal.exec.LateValues;
import dev.enlist.sql.internal.text.BoundSql;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.RowMetadata;
import io.r2dbc.spi.Statement;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;

/** A statement of r2dbc-postgresql on the portable path, with the values that the pipelined path has. */
public final class PortableStatement extends DriverStatement {

    private final boolean reachable;
    private final boolean inText;
    private final @Nullable Session session;
    private @Nullable UnaryOperator<Row> view;

    private PortableStatement(Statement statement, BoundSql bound, Connection connection, boolean reachable) {
        super(statement, bound, true);
        Session own = reachable ? Session.of(statement) : null;
        this.reachable = reachable;
        this.session = own != null || !reachable ? own : Session.of(connection);
        this.inText = own != null;
        if (inText) {
            DriverInternals.ignoreForceBinary(Session.unwrapped(statement));
        }
    }

    /** With {@code reachable}, the driver's private members are as expected. */
    public static DriverStatement of(Statement statement, BoundSql bound, Connection connection, boolean reachable) {
        return new PortableStatement(statement, bound, connection, reachable);
    }

    @Override
    protected Flux<Result> execute(boolean wantsRows) {
        if (session == null || (!LateValues.anyIn(bound) && (!wantsRows || session.zone.refresh()))) {
            return super.execute(wantsRows);
        }
        return session.settleZone()
                .then(NumberOrName.settle(List.of(bound), session))
                .thenMany(Flux.defer(() -> super.execute(wantsRows)));
    }

    @Override
    protected Object encodable(int index, Object value) {
        return DriverValues.encodable(value, bound.sql(), index, session);
    }

    @Override
    protected Row view(Row row, RowMetadata metadata) {
        UnaryOperator<Row> known = view;
        if (known == null) {
            known = PortableRow.Shape.viewOf(metadata, session, reachable, inText);
            view = known;
        }
        return known.apply(row);
    }
}
