//! Steps, folders of SQL files, paging, unions and outputs.
