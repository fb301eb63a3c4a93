package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.bulk.TargetTable.Layout;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.ExpectedTypes;
import dev.enlist.sql.internal.driver.ExpectedTypes.Kind;
import dev.enlist.sql.internal.driver.FailureNote;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.driver.SessionBound;
import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.text.BoundSql;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import java.time.ZoneId;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.Exceptions;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** One COPY statement with its data, which it first fits to the session that it meets. */
final class CopyCommand extends CountCommand implements SessionBound {

    private final Layout layout;
    private final CopyPiece piece;
    private final RowRange span;
    private final Consumer<ZoneId> zoneMet;
    private volatile byte @Nullable [] fitted;
    private volatile @Nullable Throwable misfit;

    CopyCommand(
            DatabaseConfig config,
            Layout layout,
            CopyPiece piece,
            RowRange span,
            Consumer<ZoneId> zoneMet,
            MonoSink<Long> sink) {
        super(config, List.of(new BoundSql("copy " + layout.into() + " from stdin", new Object[0], null, false)), sink);
        this.layout = layout;
        this.piece = piece;
        this.span = span;
        this.zoneMet = zoneMet;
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
                || (session.userCodecs().isEmpty() && !piece.hasNumbersOrNames() && piece.suits(session.zone()));
    }

    private boolean isSettled() {
        return fitted != null || misfit != null;
    }

    @Override
    public Mono<Void> fitTo(DriverSession session) {
        if (fits(session)) {
            return Mono.empty();
        }
        Mono<List<Kind>> kinds = needsTypes(session) ? ExpectedTypes.of(asInsert(), session) : Mono.just(List.of());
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

    private void fit(DriverSession session, List<Kind> columns) {
        ZoneId zone = session.zone();
        if (zone != null) {
            zoneMet.accept(zone);
        } else {
            piece.moments().stream().forEach(cell -> requireMoment(columns, cell % columns.size()));
        }
        fitted = piece.dataFor(zone, session.userCodecs(), cell -> columns.get(cell % columns.size()) != Kind.NUMBER);
    }

    private void requireMoment(List<Kind> columns, int column) {
        if (columns.get(column) != Kind.MOMENT) {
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
        return Objects.requireNonNullElse(fitted, piece.data());
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        DriverSession session = PostgresDriver.session(connection);
        Mono<Void> fitting = session == null
                ? Mono.empty()
                : (needsZone() ? session.settleZone() : Mono.<Void>empty()).then(Mono.defer(() -> fitTo(session)));
        return fitting.then(Mono.defer(() -> PostgresDriver.copyIn(connection, sql(), Flux.just(copyData(0)))))
                .doOnNext(this::result)
                .then();
    }

    @Override
    protected void onEnd(@Nullable Throwable failure) {

        if (failure instanceof R2dbcException && wasSent()) {
            failure.addSuppressed(new FailureNote(span.failedAt(PostgresDriver.failedLine(failure) - 1)));
        }
        super.onEnd(failure);
    }
}
