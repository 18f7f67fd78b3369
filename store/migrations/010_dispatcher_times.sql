-- When a participant last became the active dispatcher, and when that ended. Delayed speech goes by the role in which it was spoken.
ALTER TABLE stays ADD COLUMN dispatcher_from INTEGER; -- 0 if they joined as the active dispatcher; NULL if they never were
ALTER TABLE stays ADD COLUMN dispatcher_until INTEGER; -- NULL unless they handed over and stayed
UPDATE stays SET dispatcher_from = 0 WHERE dispatcher;
ALTER TABLE stays DROP COLUMN dispatcher;
