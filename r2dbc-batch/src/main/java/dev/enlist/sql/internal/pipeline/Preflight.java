package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.SessionBound;
import dev.enlist.sql.internal.driver.SessionDependentValues;
import dev.enlist.sql.internal.exec.Dependencies;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.infer.TypedStatements;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.Wire;
import io.r2dbc.postgresql.client.TransactionStatus;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Holds a flight back while the server is asked for the types or the time zone that its values depend on. The server is
 * asked about a command only once all earlier commands have run, so those are sent first as a flight of their own. An
 * ordinary flight is not held.
 */
final class Preflight {

    /**
     * The landing for the part of a flight that starts at the offset. Splitting a part again adds to the offset, and
     * does not wrap one part in another.
     *
     * @param since the {@code nanoTime} of the first attempt to send the whole flight
     */
    private record Part(Wire.Landing whole, int offset, long since) implements Wire.Landing {

        Part from(int command) {
            return new Part(whole, offset + command, since);
        }

        @Override
        public void landed(int succeeded, @Nullable Throwable failure) {
            whole.landed(offset + succeeded, failure);
        }
    }

    private final DriverSession session;
    private final Wire wire;
    private final ZoneWatch watch;
    private final Function<String, Mono<String>> frequent = this::ask;

    Preflight(DriverSession session, Wire wire) {
        this.session = session;
        this.wire = wire;
        this.watch = new ZoneWatch(session.zone);
    }

    /** Returns true if this object has taken over the flight, and will send it when it is ready. */
    boolean holds(List<Command> commands, Wire.Landing landing) {
        watch.begin(commands);
        try {
            return holds(commands, landing instanceof Part part ? part : new Part(landing, 0, System.nanoTime()));
        } finally {
            watch.end();
        }
    }

    private boolean holds(List<Command> commands, Part landing) {
        // A failed transaction cannot be asked for the zone, and its next flight starts with a rollback.
        boolean zoneInDoubt = !session.zone.refresh() && session.status() != TransactionStatus.FAILED;
        // A question can go before a BEGIN, and then needs no savepoint.
        int first = commands.get(0) instanceof Control control && control.kind() == Control.Kind.BEGIN ? 1 : 0;
        boolean typesChanged = false;
        boolean zoneSet = false;
        for (int i = 0; i < commands.size(); i++) {
            if (!(commands.get(i) instanceof SqlCommand command)) {
                zoneSet = zoneSet || ZoneWatch.isSetBy(commands.get(i));
                continue;
            }
            if (zoneSet && command instanceof ClientStatements) {
                // The driver decodes a client's rows, and learns of a new zone only at the end of a flight.
                return split(commands, i, landing);
            }
            Portal portal = Portal.of(command);
            if (i > 0 && portal != null && portal.needsUtc) {
                // Only at the start of a flight is the zone sure to be what the server has reported.
                return split(commands, i, landing);
            }
            boolean needsZone = command instanceof SessionBound data ? data.needsZone() : hasDates(command);
            if (zoneInDoubt && (needsZone || command.wantsRows())) {
                return resendAfter(session.zone.ask(), commands, landing);
            }
            if ((typesChanged && Dependencies.mayNeedQuestion(command))
                    || (i > 0 && needsZone && watch.changesBefore(i, 0))) {
                return split(commands, i, landing);
            }
            typesChanged |= i + 1 < commands.size() && Dependencies.mayAffectTypes(command);
            if (command instanceof SessionBound data) {
                if (i > first && data.needsTypes(session)) {
                    return split(commands, i, landing);
                } else if (!data.fits(session)) {
                    return resendAfter(data.fitTo(session), commands, landing);
                }
                continue;
            }
            TypedStatements typed = command.typeFor(session, frequent, landing.since);
            if (typed != null && typed.needsQuestions() && i > first) {
                return split(commands, i, landing);
            } else if (typed != null && needsStepByStep(command, typed)) {
                return commands.size() > 1 ? split(commands, Math.max(i, 1), landing) : runOnDriver(command, landing);
            } else if (typed != null && typed.needsQuestions()) {
                return resendAfter(typed.settle(), commands, landing);
            } else if (typed != null && typed.refusal() != null) {
                // The writer ends the flight at this refused command, so later commands need no check.
                return false;
            }
        }
        return false;
    }

    private Mono<String> ask(String sql) {
        session.logQuestion(sql);
        return Question.ask(wire, sql);
    }

    /** Whether the server can be asked about one of the command's statements only after the earlier ones have run. */
    private static boolean needsStepByStep(SqlCommand command, TypedStatements typed) {
        return typed.needsQuestions()
                ? command.isCompound() && Dependencies.mustRunBeforeAsking(command)
                : typed.isTextRefused() && typed.position() > 0;
    }

    private static boolean hasDates(SqlCommand command) {
        List<BoundSql> statements = command.statements();
        for (int i = 0; i < statements.size(); i++) {
            if (SessionDependentValues.anyIn(statements.get(i))) {
                return true;
            }
        }
        return false;
    }

    /**
     * Runs the command through the driver, one statement at a time. That is atomic only in a transaction, so one is
     * opened if there is none. Afterwards the types for the command's texts are known.
     */
    private boolean runOnDriver(SqlCommand command, Wire.Landing landing) {
        command.markSent();
        Mono<Void> run = Flux.defer(() -> command.runOn(session.connection())).then();
        if (session.status() == TransactionStatus.IDLE) {
            Mono<Void> rollback = session.query("ROLLBACK").then();
            run = session.query("BEGIN")
                    .then(run)
                    .onErrorResume(failure -> rollback.onErrorComplete().then(Mono.error(failure)))
                    .then(Mono.defer(() -> command.localFailure() != null
                            ? rollback
                            : session.query("COMMIT").then()));
        }
        var unused = run.subscribe(null, failure -> landing.landed(0, failure), () -> {
            // After a local failure the remaining statements were skipped, so no COMMIT may follow.
            Throwable local = command.localFailure();
            landing.landed(local == null ? 1 : 0, local);
        });
        return true;
    }

    private boolean resendAfter(Mono<Void> step, List<Command> commands, Wire.Landing landing) {
        var unused = step.subscribe(null, failure -> landing.landed(0, failure), () -> wire.send(commands, landing));
        return true;
    }

    private boolean split(List<Command> commands, int at, Part landing) {
        Wire.Landing then = (succeeded, failure) -> {
            if (failure != null) {
                landing.landed(succeeded, failure);
            } else {
                wire.send(commands.subList(at, commands.size()), landing.from(at));
            }
        };
        wire.send(commands.subList(0, at), new Part(then, 0, landing.since));
        return true;
    }
}
