package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.bulk.TargetTable.Layout;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.driver.SessionBound;
import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.infer.ColumnKind;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.Star;
import dev.enlist.sql.internal.types.CopyText;
import dev.enlist.tx.internal.failure.FailureNote;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.Exceptions;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/**
 * One COPY statement with its data. Before it is sent, the data is adapted to the time zone and the codecs of the
 * session on which it runs.
 */
final class CopyCommand extends CountCommand implements SessionBound {

    private final Layout layout;
    private final RowRange span;
    private final CopyPacker packer;

    /** The data as text. It is empty while {@code binary} holds the data. */
    private volatile CopyPiece piece;

    private volatile @Nullable BinaryPiece binary;
    private volatile byte @Nullable [] fitted;
    private volatile @Nullable Throwable misfit;

    CopyCommand(
            DatabaseConfig config,
            Layout layout,
            CopyPiece piece,
            @Nullable BinaryPiece binary,
            RowRange span,
            CopyPacker packer,
            MonoSink<Long> sink) {
        super(config, Arrays.asList(statement(layout, binary == null ? "" : binary.layout.clauses(), packer)), sink);
        this.layout = layout;
        this.piece = piece;
        this.span = span;
        this.binary = binary;
        this.packer = packer;
    }

    private static BoundSql statement(Layout layout, String clauses, CopyPacker packer) {
        String sql = "copy " + layout.into() + " from stdin";
        return new BoundSql(
                sql + clauses,
                new Object[0],
                null,
                Star.NONE,
                new Origin(packer.call().with(sql), Bindings.EMPTY));
    }

    /**
     * Decides between binary and text. A user's codec writes text, so a binary piece that holds a value for such a
     * codec is rewritten as text, and is then fitted to the session like any other text piece.
     */
    private void settleFormat(DriverSession session) {
        BinaryPiece packed = binary;
        if (packed != null && packed.hasValueFor(session.userCodecs())) {
            packer.metCodec();
            CopyPiece text = new CopyPiece(new CopyText(), ZoneId.systemDefault(), 0);
            packed.writeTo(text);
            piece = text.end();
            binary = null;
            statements().set(0, statement(layout, "", packer));
        } else if (packed != null) {
            fitted = packed.data();
        }
    }

    @Override
    public boolean needsZone() {
        return !piece.moments().isEmpty();
    }

    @Override
    public boolean needsTypes(DriverSession session) {
        return !isSettled() && (piece.hasNumbersOrNames() || (needsZone() && session.zone() == null));
    }

    @Override
    public boolean fits(DriverSession session) {
        return isSettled()
                || (!session.userCodecs().hasAny() && !piece.hasNumbersOrNames() && piece.suits(session.zone()));
    }

    private boolean isSettled() {
        return fitted != null || misfit != null;
    }

    @Override
    public Mono<Void> fitTo(DriverSession session) {
        if (fits(session)) {
            return Mono.empty();
        } else if (binary != null) {
            // The wire calls fits() again afterwards, so a piece that has become text is still fitted to the session.
            return Mono.<Void>fromRunnable(() -> settleFormat(session))
                    .doOnError(failure -> misfit = failure)
                    .onErrorComplete();
        }
        Mono<List<ColumnKind>> kinds = needsTypes(session) ? ColumnKind.of(asInsert(), session) : Mono.just(List.of());
        return kinds.doOnNext(columns -> fit(session, columns))
                .doOnError(failure -> misfit = failure)
                .onErrorComplete()
                .then();
    }

    private String asInsert() {
        return IntStream.rangeClosed(1, layout.parts().size())
                .mapToObj(position -> "$" + position)
                .collect(Collectors.joining(
                        ", ", "insert into " + layout.into() + " overriding system value values (", ")"));
    }

    private void fit(DriverSession session, List<ColumnKind> columns) {
        ZoneId zone = session.zone();
        if (zone != null) {
            packer.metZone(zone);
        } else {
            piece.moments().stream().forEach(cell -> requireMoment(columns, cell % columns.size()));
        }
        fitted = piece.dataFor(
                zone, session.userCodecs(), cell -> columns.get(cell % columns.size()) != ColumnKind.NUMBER);
    }

    private void requireMoment(List<ColumnKind> columns, int column) {
        if (columns.get(column) != ColumnKind.MOMENT) {
            throw new IllegalArgumentException("COPY cannot write the moment in " + layout.describe(column)
                    + " to a column without a zone, as Java has no rules"
                    + " for the session's. Set TimeZone to a region or a fixed offset, or use updateEach.");
        }
    }

    @Override
    public byte[] copyData(int statement) {
        Throwable failure = misfit;
        if (failure != null) {
            throw Exceptions.propagate(failure);
        }
        BinaryPiece packed = binary;
        return Objects.requireNonNullElse(fitted, packed == null ? piece.data() : packed.data());
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        DriverSession session = PostgresDriver.session(connection);
        if (session != null) {
            settleFormat(session);
        }
        Mono<Void> fitting = session == null
                ? Mono.empty()
                : (needsZone() ? session.settleZone() : Mono.<Void>empty()).then(Mono.defer(() -> fitTo(session)));
        return fitting.then(Mono.defer(() -> PostgresDriver.copyIn(connection, sql(), Flux.just(copyData(0)))))
                .doOnNext(this::result)
                .doOnError(this::locate)
                .then();
    }

    @Override
    protected void onEnd(@Nullable Throwable failure) {
        if (failure instanceof R2dbcException refusal && wasSent()) {
            long line = PostgresDriver.failedLine(failure);
            String state = String.valueOf(refusal.getSqlState());
            // An error of class 42 that names no line is about the statement itself, and not about a row.
            if (line > 0 || !state.startsWith("42")) {
                failure.addSuppressed(new FailureNote(span.failedAt(line - 1)));
            } else if (binary != null && state.equals("42883")) {
                failure.addSuppressed(new FailureNote("A column's type was changed during the load. Run it again."));
            }
        }
        super.onEnd(failure);
    }
}
