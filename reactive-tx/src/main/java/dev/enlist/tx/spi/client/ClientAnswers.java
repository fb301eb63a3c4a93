package dev.enlist.tx.spi.client;

import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Result;

/** A client's statement in a transaction. It runs by the driver's calls, unless a wire gives it its answers. */
public abstract class ClientAnswers extends Command {

    /** Ends the result before, if any, and begins the next. */
    public abstract void nextResult();

    /** Takes a segment that stays valid, and says whether there is room for more. */
    public abstract boolean take(Result.Segment segment);

    /** Runs the task once, on any thread, when there is room again. */
    public abstract void whenRoom(Runnable resume);
}
