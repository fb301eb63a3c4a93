package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.ParameterWriter;
import dev.enlist.sql.internal.driver.SessionZone;
import dev.enlist.sql.internal.exec.Cursor;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.infer.Trust;
import dev.enlist.sql.internal.infer.TypeChanges;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Star;
import dev.enlist.sql.internal.types.CompositeCheck;
import dev.enlist.sql.internal.types.WriteBuffer;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.TextSettings;
import io.netty.channel.ChannelHandlerContext;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Turns a flight into Parse, Bind, Describe and Execute messages with one Sync. Used on the event loop only. */
final class FlightWriter {

    private static final @Nullable Object[] NO_VALUES = {};
    private static final byte[] ALL_TEXT = {0, 0};

    private static final String SET_GUARD = "SAVEPOINT " + Start.GUARD;
    private static final String RELEASE_GUARD = "RELEASE " + Start.GUARD;

    /** The release has a portal of its own, as the guarded statement is waiting in the unnamed one. */
    private static final byte[] RELEASE_PORTAL = WriteBuffer.cString(Start.GUARD);

    /**
     * Once this many bytes of a long command are encoded, they are sent ahead, so that the server can start on them
     * while the rest is encoded.
     */
    private static final int AHEAD_BYTES = 8 * 1_024;

    private final WriteBuffer out = new WriteBuffer();
    private final StatementCache cache;
    private final Parser parser;
    private final ParameterWriter parameters;
    private final DriverSession session;
    private final ZoneWatch zone;
    private final BooleanSupplier sessionInUtc;
    private final QueryLog log;
    private final Queue<byte[]> portalsToClose = new ConcurrentLinkedQueue<>();
    private long portals;
    private long flights;
    private volatile boolean severed;

    /**
     * How many bytes of the buffer to keep if the current command cannot be encoded. {@link #keptStatements} is the
     * same for the statements that the reader expects.
     */
    private int keptBytes;

    private int keptStatements;
    private boolean replayable;
    private boolean inTransaction;

    /** The session's time zone is UTC, and nothing in this flight so far can have changed it. */
    private boolean inUtc;

    FlightWriter(StatementCache cache, DriverSession session, BooleanSupplier sessionInUtc, QueryLog log) {
        this.log = log;
        this.sessionInUtc = sessionInUtc;
        this.cache = cache;
        this.parser = new Parser(cache, Trust.of(session));
        this.parameters = new ParameterWriter(session);
        this.session = session;
        this.zone = new ZoneWatch(session.zone);
    }

    boolean hasPortalsToClose() {
        return !portalsToClose.isEmpty();
    }

    /**
     * Sends as many commands as can be encoded, and tells the reader of each statement. If a command cannot be encoded,
     * no later one is sent, not even a COMMIT. The start of the failed command may already have been sent, but only in
     * a transaction, which the failure dooms.
     */
    void write(ChannelHandlerContext context, FlightReader reader, Start start) {
        flights++;
        cache.beginFlight(out);
        parser.beginFlight();
        for (byte[] portal = portalsToClose.poll(); portal != null; portal = portalsToClose.poll()) {
            out.closePortal(portal);
        }
        replayable = start.fresh();
        inTransaction = !start.fresh();
        inUtc = start.undo().isEmpty() && sessionInUtc.getAsBoolean();
        for (String undo : start.undo()) {
            reader.expect(own(start.command(), undo, NO_VALUES, null));
        }
        List<Command> commands = reader.commands;
        zone.begin(commands);
        for (int i = start.command(); i < commands.size(); i++) {
            keep(reader);
            try {
                write(context, i, commands.get(i), reader, start);
                commands.get(i).markSent();
            } catch (Throwable failure) {
                out.truncate(keptBytes);
                reader.cutAt(i, keptStatements, failure);
                break;
            }
        }
        if (inTransaction) {
            // The unnamed portal would otherwise keep its tables in use until the next Bind on this wire.
            out.closePortal(ParsedStatement.UNNAMED);
        }
        out.sync();
        zone.end();
        flush(context);
    }

    /**
     * Sends the buffer, unless the wire was severed. A thread that closes the connection reports every command not
     * marked as sent as never sent, so nothing may be sent after that.
     */
    private void flush(ChannelHandlerContext context) {
        if (severed) {
            out.truncate(0);
        } else {
            out.flushTo(context);
        }
    }

    /** Stops all further sending, even of a flight that is being encoded. Any thread may call this. */
    void sever() {
        severed = true;
    }

    private void keep(FlightReader reader) {
        keptBytes = out.size();
        keptStatements = reader.expected();
    }

    private void write(ChannelHandlerContext context, int position, Command command, FlightReader reader, Start start) {
        if (command instanceof Control control) {
            inTransaction = switch (control.kind()) {
                case BEGIN -> true;
                case COMMIT, ROLLBACK -> false;
                default -> inTransaction;
            };
            if (control.kind() == Control.Kind.ROLLBACK_TO || control.kind() == Control.Kind.ROLLBACK) {
                cache.rollingBack();
            }
            // Statements that recover from a failure stay unnamed, because the cache may be what failed.
            String label = switch (control.kind()) {
                case BEGIN, SAVEPOINT, RELEASE, UNDO_READS -> control.kind().name();
                case COMMIT -> control.sql().equals("COMMIT") ? "COMMIT" : null;
                case OTHER -> control.values().isEmpty() ? null : "";
                case ROLLBACK, ROLLBACK_TO, BARRIER -> null;
            };
            reader.expect(own(position, control.sql(), control.values().toArray(), label));
            return;
        } else if (command instanceof Question question) {
            ask(question.sql(), "", position, reader, question::heard);
            return;
        }
        SqlCommand receiver = (SqlCommand) command;
        Portal portal = Portal.of(receiver);
        if (portal != null) {
            nextPiece(position, receiver, portal, reader);
            return;
        }
        List<BoundSql> statements = receiver.toSend();
        TextSettings settings = receiver.settings();
        int first = position == start.command() ? start.statement() : 0;
        for (int i = 0; i < first; i++) {
            settings = receiver.after(settings, i);
        }
        for (int i = first; i < statements.size(); i++) {
            // Send ahead only in a transaction. Outside one, the Sync would commit the part already sent if the rest
            // could not be encoded.
            if (i > first && inTransaction && out.size() >= AHEAD_BYTES && !receiver.mayPause()) {
                receiver.markSent();
                flush(context);
                keep(reader);
            }
            BoundSql bound = statements.get(i);
            askForZoneIfChanged(position, i, receiver, reader);
            // Adding a column breaks a prepared "select *". If the flight could not be replayed, the statement needs a
            // guard. It is parsed anew where there can be no savepoint, and after a guard has been used, so that a
            // flight is resumed only once.
            boolean exposed = bound.star() != Star.NONE && !replayable;
            SqlFacts facts = receiver.facts(i);
            boolean cached = facts.verb().isPlanned()
                    && receiver.mayBePrepared()
                    && bound.star() != Star.OF_ROW_TYPES
                    && (!exposed || (inTransaction && !start.resumes()))
                    && !facts.readsClock();
            if (facts.verb() == Verb.DEFINITION || facts.verb() == Verb.DO) {
                cache.distrust();
            }
            inUtc = inUtc && !ZoneWatch.mayChange(facts, bound.values());
            TypeChanges.beforeRunning(facts, session);
            CompositeCheck check = receiver.check(i);
            askBefore(check, position, reader);
            SentStatement execution;
            try {
                execution = statement(position, receiver, bound, session.zone.addTo(settings), cached, exposed, reader);
            } catch (RuntimeException failure) {
                throw receiver.locate(failure, i);
            }
            byte[] data = receiver.copyData(i);
            if (data != null) {
                execution.copying = true;
                out.copy(data);
            }
            execution.index = i;
            execution.check = check;
            Portal opened = Portal.of(receiver);
            if (opened != null) {
                opened.check = check;
            }
            reader.expect(execution);
            askAfter(check, position, receiver, reader);
            replayable &= !receiver.mayPause() && !facts.outlivesRollback();
            if (!facts.settings().isEmpty()) {
                settings = receiver.after(settings, i);
                if (facts.settings().stream()
                        .anyMatch(it -> !it.local()
                                && TextSettings.includes(
                                        it.resolve(bound.values()).name()))) {
                    cache.sessionChanges();
                }
            }
        }
    }

    private void nextPiece(int position, SqlCommand receiver, Portal portal, FlightReader reader) {
        boolean inText = portal.needsUtc && !inUtc;
        inUtc = false;
        askForZoneIfChanged(position, 0, receiver, reader);
        askBefore(portal.check, position, reader);
        int rows = Objects.requireNonNull(receiver.cursor()).pieceRows();
        SentStatement piece = new SentStatement(position, receiver, receiver.sql(), portal.prepared, false);
        if (inText) {
            // Only the server can say what the rows' times are in the new zone.
            var unused = own(position, portal.fetch(rows), NO_VALUES, null);
            piece.fetches = rows;
        } else {
            out.execute(portal.name, rows);
            piece.binary = portal.binary;
        }
        piece.check = portal.check;
        reader.expect(piece);
        askAfter(portal.check, position, receiver, reader);
    }

    private void askForZoneIfChanged(int position, int index, SqlCommand receiver, FlightReader reader) {
        if (receiver.wantsRows() && zone.changesBefore(position, index)) {
            ask(SessionZone.QUESTION, null, position, reader, session.zone::heard);
        }
    }

    private void askBefore(@Nullable CompositeCheck check, int position, FlightReader reader) {
        String question = check == null ? null : check.question();
        if (check != null && question != null) {
            ask(question, "", position, reader, check::heardBefore);
        }
    }

    private void askAfter(@Nullable CompositeCheck check, int position, SqlCommand receiver, FlightReader reader) {
        String question = check == null ? null : check.question();
        if (check != null && question != null) {
            ask(question, "", position, reader, answer -> {
                MappingException changed = check.heardAfter(answer);
                if (changed != null) {
                    receiver.fail(changed);
                }
            });
        }
    }

    private void ask(String sql, @Nullable String label, int position, FlightReader reader, Consumer<String> listener) {
        SentStatement question = own(position, sql, NO_VALUES, label);
        question.listener = listener;
        reader.expect(question);
    }

    private SentStatement own(int position, String sql, @Nullable Object[] values, @Nullable String label) {
        return own(position, sql, values, label, ParsedStatement.UNNAMED);
    }

    /**
     * Writes the messages for one of Enlist's own statements.
     *
     * @param label part of the prepared statement's name, or null to leave the statement unnamed
     */
    private SentStatement own(
            int position, String sql, @Nullable Object[] values, @Nullable String label, byte[] portal) {
        log.statement(sql, values);
        int[] types = parameters.types(sql, values, false);
        Parser.Parsed parsed = parser.withTypes(sql, types, TextSettings.NONE, label);
        parsed.writeTo(out);
        inUtc &= sql.startsWith("BEGIN");
        parameters.bind(out, portal, parsed.statement().name, values, types, ALL_TEXT);
        out.execute(portal, 0);
        return new SentStatement(position, null, sql, parsed.statement(), replayable);
    }

    /**
     * Writes the messages for one of a command's statements.
     *
     * <p>A guarded statement is bound inside a savepoint, and executed after that savepoint's release. The server
     * refuses a stale statement at its Bind, which also locks its tables against further changes. So the savepoint
     * covers every refusal, and holds none of the statement's work: a write takes no subtransaction id.
     *
     * @param exposed whether to guard the statement if it may be stale
     */
    private SentStatement statement(
            int position,
            SqlCommand receiver,
            BoundSql bound,
            TextSettings settings,
            boolean cached,
            boolean exposed,
            FlightReader reader) {
        String sql = bound.sql();
        @Nullable Object[] values = bound.values();
        log.statement(sql, values);
        int[] types = parameters.types(sql, values, true);
        Parser.Parsed parsed = cached && receiver.infersTypes() && StatementCache.hasInferredType(types)
                ? parser.inferring(sql, types, values, settings)
                : parser.withTypes(sql, types, settings, cached ? "" : null);
        ParsedStatement prepared = parsed.statement();
        SentStatement execution = new SentStatement(position, receiver, sql, prepared, replayable);
        execution.describes = parsed.describes();
        execution.assumesTypes = parsed.assumesTypes();
        execution.guarded = exposed && parsed.mayBeStale();
        if (execution.guarded) {
            reader.expect(own(position, SET_GUARD, NO_VALUES, "GUARD"));
        }
        parsed.writeTo(out);
        Cursor cursor = receiver.cursor();
        // Binary formats need the columns, which are known from the second execution on. A guarded statement uses text,
        // because a pooler that has prepared it anew gives other columns without a refusal.
        boolean inText = execution.guarded || receiver instanceof ClientStatements;
        Columns columns = prepared.row == null || inText ? null : prepared.row.columns;
        byte[] formats = columns == null || (columns.zoned && !inUtc) ? null : columns.binaryFormats;
        execution.binary = formats != null;
        inUtc = false;
        Portal opened = cursor == null
                ? null
                : new Portal(++portals, prepared, execution.binary ? columns : null, portalsToClose);
        byte[] portal = opened == null ? ParsedStatement.UNNAMED : opened.name;
        parameters.bind(out, portal, prepared.name, values, types, formats == null ? ALL_TEXT : formats);
        if (cursor != null) {
            cursor.opened(opened);
            execution.opens = cursor;
        }
        if (execution.guarded) {
            // The reader expects the statement twice: up to its BindComplete, and again after the release.
            reader.expect(execution);
            reader.expect(own(position, RELEASE_GUARD, NO_VALUES, "GUARD", RELEASE_PORTAL));
            out.closePortal(RELEASE_PORTAL);
        }
        if (prepared.describedIn != flights) {
            prepared.describedIn = flights;
            out.describePortal(portal);
        }
        // Set no row limit unless a cursor needs it, because a limit turns off parallel query.
        out.execute(portal, cursor == null ? 0 : cursor.pieceRows());
        return execution;
    }
}
