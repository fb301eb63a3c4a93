package dev.enlist.tx.spi.client;

import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Result;

/**
 * The command for a client's statement in a transaction. It runs through the driver, unless a wire sends the statement
 * itself and passes the results in through these methods.
 */
public abstract class ClientAnswers extends Command {

    /** Ends the previous result, if any, and begins the next. */
    public abstract void nextResult();

    /**
     * Adds a segment to the current result, and returns whether there is room for more. The segment must stay valid
     * after the call.
     */
    public abstract boolean take(Result.Segment segment);

    /** Runs the task once, on any thread, when there is room again. */
    public abstract void whenRoom(Runnable resume);
}
