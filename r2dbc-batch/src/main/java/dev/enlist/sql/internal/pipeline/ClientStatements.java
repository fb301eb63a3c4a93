package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.DriverInternals;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Star;
import dev.enlist.tx.internal.row.Segments;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.postgresql.message.backend.NoticeResponse;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Row;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Executions of another client's statement. The wire's answers become the segments that the driver would make. */
public abstract class ClientStatements extends SqlCommand {

    protected ClientStatements(DatabaseConfig config, List<BoundSql> executions) {
        super(config, executions);
    }

    protected static BoundSql execution(String sql, @Nullable Object[] values) {
        return new BoundSql(sql, values, null, Star.NONE);
    }

    /**
     * Whether the wire may send the text for a client. A text with both a backslash and a semicolon is left to the
     * driver: with {@code standard_conforming_strings} off, the server may see several statements where Enlist sees
     * one.
     */
    public static boolean suits(String sql) {
        List<SqlFacts> all = SqlFacts.allOf(sql, Syntax.POSTGRESQL);
        return all.size() == 1 && all.get(0).verb().isPlanned() && (sql.indexOf('\\') < 0 || sql.indexOf(';') < 0);
    }

    /**
     * Takes a segment, which stays valid after the call. Returns false to pause until {@link #whenRoom} runs its task.
     */
    protected abstract boolean take(int execution, Result.Segment segment);

    /** The server has refused the execution that was being answered. The flight may yet be sent again. */
    protected void onRefusal() {}

    /**
     * Called when all of this command's executions have succeeded, while later commands of its flight are unanswered.
     */
    protected void onAnsweredAhead() {}

    /** Returns false, because Enlist's own decoding does not read these rows. */
    @Override
    public final boolean wantsRows() {
        return false;
    }

    @Override
    public final boolean mayPause() {
        return true;
    }

    @Override
    protected final boolean onRow(int execution, Row row) {
        ClientRow own = ((WireRow) row).forClient();
        return take(execution, new Segments.RowOf(own, own.getMetadata()));
    }

    @Override
    protected final void onResult(int execution, long count) {
        take(execution, new Segments.Count(count));
    }

    /** Returns false, because a client's values keep the types that the driver gives them. */
    @Override
    public final boolean infersTypes() {
        return false;
    }

    /**
     * Whether the statement has parameters. The driver parses a text without parameters every time, so that no change
     * to a table can make it fail, and the wire must do the same.
     */
    @Override
    public final boolean mayBePrepared() {
        return statements().get(0).values().length > 0;
    }

    /**
     * Passes a notice on, and returns false to pause. A notice from the implicit commit arrives after the last
     * execution, and is attributed to that execution.
     */
    final boolean notice(NoticeResponse notice) {
        int execution = Math.min(answered(), statements().size() - 1);
        R2dbcException content = DriverInternals.exception(
                new ErrorResponse(notice.getFields()),
                statements().get(execution).sql());
        return take(
                execution,
                new Segments.Notice(content, 0, content.getSqlState(), String.valueOf(content.getMessage())));
    }
}
