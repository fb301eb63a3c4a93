package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.LateValues;
import dev.enlist.sql.internal.driver.NumberOrName;
import dev.enlist.sql.internal.driver.SessionBound;
import dev.enlist.sql.internal.exec.Dependencies;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.infer.TypedStatements;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.Wire;
import io.r2dbc.postgresql.client.TransactionStatus;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Holds a flight back while the server is asked what its values depend on. If a command's answer depends on earlier
 * commands, those go first as a flight of their own. An ordinary flight is not held.
 */
final class Preflight {

    private final DriverSession session;
    private final Wire wire;
    private final ZoneWatch watch;

    Preflight(DriverSession session, Wire wire) {
        this.session = session;
        this.wire = wire;
        this.watch = new ZoneWatch(session.zone);
    }

    /** Returns true if it has taken the flight, which it will send again once it is ready. */
    boolean holds(List<Command> commands, Wire.Landing landing) {
        // A failed transaction answers nothing, and its next flight starts with a rollback.
        boolean zoneInDoubt = !session.zone.refresh() && session.status() != TransactionStatus.FAILED;
        boolean ready = true;
        boolean afterChange = false;
        for (int i = 0; i < commands.size(); i++) {
            if (commands.get(i) instanceof SqlCommand command) {
                if ((afterChange && command.mayNeedTypes()) || cannotBeAskedAboutWhole(command, i)) {
                    return commands.size() > 1
                            ? split(commands, Math.max(i, 1), landing)
                            : runOnDriver(command, landing);
                }
                afterChange |= i + 1 < commands.size() && Dependencies.mayAffectTypes(command);
                boolean late = hasLateValues(command);
                boolean needsZone = command instanceof SessionBound data ? data.needsZone() : late && hasDates(command);
                if (zoneInDoubt && (needsZone || command.wantsRows())) {
                    return resendAfter(session.zone.ask(), commands, landing);
                }
                boolean needsTypes = command instanceof SessionBound data
                        ? data.needsTypes(session)
                        : isUnknown(command) || (late && NumberOrName.isOpenIn(command.toSend(), session));
                if (i > 0
                        && ((needsZone && zoneChangesBefore(commands, i)) || (needsTypes && isAffected(commands, i)))) {
                    return split(commands, i, landing);
                }
                ready &= !needsTypes && !(command instanceof SessionBound data && !data.fits(session));
            }
        }
        return !ready && resendAfter(settle(commands), commands, landing);
    }

    /** A command that stands alone outside a transaction is asked about before any has begun, which does no harm. */
    private boolean cannotBeAskedAboutWhole(SqlCommand command, int position) {
        return isUnknown(command)
                && Dependencies.mustRunBeforeAsking(command)
                && (position > 0 || session.status() == TransactionStatus.OPEN);
    }

    private boolean isUnknown(SqlCommand command) {
        TypedStatements typed = command.typeFor(session);
        return typed != null && typed.isAnyUnknown();
    }

    private static boolean hasLateValues(SqlCommand command) {
        List<BoundSql> statements = command.toSend();
        for (int i = 0; i < statements.size(); i++) {
            if (LateValues.anyIn(statements.get(i))) {
                return true;
            }
        }
        return false;
    }

    private static boolean hasDates(SqlCommand command) {
        return command.statements().stream()
                .anyMatch(statement -> Arrays.stream(statement.values()).anyMatch(LateValues::needsZone));
    }

    private boolean zoneChangesBefore(List<Command> commands, int position) {
        watch.begin(commands);
        boolean changes = watch.changesBefore(position, 0);
        watch.end();
        return changes;
    }

    private static boolean isAffected(List<Command> commands, int position) {
        return commands.stream()
                .limit(position)
                .anyMatch(earlier -> earlier instanceof SqlCommand command
                        ? Dependencies.mayAffectLateValues(command)
                        : !(earlier instanceof Control control && control.kind() == Control.Kind.BEGIN));
    }

    private Mono<Void> settle(List<Command> commands) {
        List<SqlCommand> plain = new ArrayList<>();
        List<SessionBound> data = new ArrayList<>();
        for (Command command : commands) {
            if (command instanceof SessionBound bound) {
                data.add(bound);
            } else if (command instanceof SqlCommand sql) {
                plain.add(sql);
            }
        }
        return Flux.fromIterable(plain)
                .mapNotNull(command -> command.typeFor(session))
                .concatMap(TypedStatements::settle)
                .then(Mono.defer(() -> NumberOrName.settle(
                        plain.stream()
                                .flatMap(command -> command.toSend().stream())
                                .toList(),
                        session)))
                .thenMany(Flux.fromIterable(data).concatMap(each -> each.fitTo(session)))
                .then();
    }

    /** Statement by statement, which only a transaction makes atomic. Its texts are known afterwards. */
    private boolean runOnDriver(SqlCommand command, Wire.Landing landing) {
        command.markSent();
        var unused = Flux.defer(() -> command.runOn(session.connection()))
                .subscribe(null, failure -> landing.landed(0, failure), () -> landing.landed(1, null));
        return true;
    }

    private boolean resendAfter(Mono<Void> step, List<Command> commands, Wire.Landing landing) {
        var unused = step.subscribe(null, failure -> landing.landed(0, failure), () -> wire.send(commands, landing));
        return true;
    }

    private boolean split(List<Command> commands, int at, Wire.Landing landing) {
        wire.send(commands.subList(0, at), (succeeded, failure) -> {
            if (failure != null) {
                landing.landed(succeeded, failure);
            } else {
                wire.send(commands.subList(at, commands.size()), (more, later) -> landing.landed(at + more, later));
            }
        });
        return true;
    }
}
